# HemisphereNet (Lunev 2024): an EEGNet stack with attention for each hemisphere, then a TCN.
_target_: mi_deep.models.hemisphere.HemisphereNet
n_filters: 16          # temporal filters in each hemisphere; later layers are twice as wide
kernel_seconds: 0.256  # length of the temporal filters
dropout: 0.3
