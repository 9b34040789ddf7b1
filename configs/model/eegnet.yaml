# EEGNet (Lawhern et al. 2018): a compact convolutional network.
_target_: mi_deep.models.eegnet.EEGNet
n_filters: 8         # temporal filters (F1)
depth: 2             # spatial filters for each temporal filter (D)
kernel_seconds: 0.5  # length of the temporal filters
dropout: 0.25
