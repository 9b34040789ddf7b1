defaults:
  - job
  - data: simulated
  - recipe: quick
  - _self_

base: ???             # a run folder, or a shipped checkpoint such as motor
signal: {}            # changes to the base's signal
score: true           # false skips the extra fits that measure accuracy
