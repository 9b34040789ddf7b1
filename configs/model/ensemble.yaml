# The mean probability of several decoders, in one file.
_target_: mi_deep.training.ensemble.Ensemble
members:              # model names, or mappings with their settings
  - eegnet
  # Narrower than published and with long pools, it learns log band power from few trials.
  - {preset: shallow, n_filters: 24, kernel_seconds: 0.2, pool_seconds: 0.9, stride_seconds: 0.9, dropout: 0.25}
  # Half of the vote, since networks fitted to few trials are surer than they should be.
  - {preset: tangent, weight: 2}
