defaults:
  - job
  - data: simulated
  - recipe: quick
  - _self_
  - experiment: null

base: ???             # a run folder, or a shipped checkpoint such as motor
trust_code: false     # true imports the code of a base that holds your own network
signal: {}            # changes to the base's signal
score: true           # false skips the extra fits that measure accuracy
