# @package _global_
# Stankevich et al. 2015: five movements of one hand, 600 ms each, and the two-level committee.
defaults:
  - override /data: simulated_fingers
  - override /model: committee_published

signal:
  channels: [C3, Cz]
  sfreq: 500
  window: [0.0, 0.6]
  align: false
  reject: true
