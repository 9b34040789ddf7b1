# Learnt temporal and spatial filters, their log power, and one linear layer.
_target_: mi_deep.models.logpower.LogPowerNet
n_filters: 8          # temporal filters
depth: 4              # spatial filters for each
kernel_seconds: 0.25  # length of the temporal filters
pool_seconds: 1.0     # span of each power estimate
dropout: 0.25
