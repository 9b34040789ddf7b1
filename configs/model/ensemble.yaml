# The mean probability of several decoders, in one file.
_target_: mi_deep.training.ensemble.Ensemble
members:              # model names, or mappings with their settings and a weight
  - eegnet
  - {preset: logpower, weight: 2}
  # Half of the vote, since networks fitted to few trials are surer than they should be.
  - {preset: tangent, weight: 3}
