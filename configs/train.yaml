defaults:
  - job
  - data: simulated
  - signal: motor
  - model: eegnet
  - recipe: quick
  - _self_
  - experiment: null

score: true           # false skips the extra fits that measure accuracy
