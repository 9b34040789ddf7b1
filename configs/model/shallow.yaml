# ShallowConvNet (Schirrmeister et al. 2017): learnt filters, then their log power.
_target_: mi_deep.models.shallow.ShallowConvNet
n_filters: 40
kernel_seconds: 0.1   # length of the temporal filters
pool_seconds: 0.3     # span of each power estimate
stride_seconds: 0.06  # time between power estimates
dropout: 0.5
