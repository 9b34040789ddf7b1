# @package _global_
# Zuravska 2022: the left against the right foot, 1.6 s a movement, and the nearest Riemannian mean.
defaults:
  - override /data: simulated_feet
  - override /model: mdm

signal:
  channels: all
  window: [0.0, 1.6]
