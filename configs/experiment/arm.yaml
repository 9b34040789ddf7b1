# @package _global_
# Lunev 2024: four arm movements of 9.5 s, HemisphereNet and the published recipe.
defaults:
  - override /data: simulated_arm
  - override /model: hemisphere
  - override /recipe: published

signal:
  channels: all
  sfreq: 250
  window: [0.0, 9.5]
