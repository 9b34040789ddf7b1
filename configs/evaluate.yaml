defaults:
  - job
  - data: simulated
  - signal: motor
  - model: eegnet
  - recipe: quick
  - protocol: runs
  - _self_
  - experiment: null

base: null            # a run folder or a shipped checkpoint, to fine-tune instead of pretraining
trust_code: false     # true imports the code of a base that holds your own network
realign: false        # follow slow drift in the test recordings, as online realign=true does
jobs: 1               # fits at a time, on one thread each; -1 is one for each core
