# @package _global_
# Mikheev 2017, for tune: 2 trims × 3 bands × 2 features × 7 heads, on rest and either hand.
defaults:
  - override /data: simulated_rest

search:
  bands: [[0, 20], [6, 16], [10, 16]]
  windows: ["${signal.window}"]
  trims: [0.0, 0.15]
  features: [csp, tangent]
