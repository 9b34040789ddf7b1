job: train
model:
  preset: tangent_seconds
  options: {}
  signal: {}
data:
  dataset: simulated
  events:
    left:
    - left
    right:
    - right
  read:
  - simulated subject 1, day 1, run 1
  - simulated subject 2, day 1, run 1
signal:
  channels:
  - C3
  - Cz
  - C4
  sfreq: 100.0
  band:
  - 8.0
  - 30.0
  filter: iir
  notch: null
  reference: none
  remove_eyes: false
  zscore: false
  align: true
  window:
  - 0.5
  - 1.5
  trim: 0.0
  reject: false
  reject_uv:
  - 100.0
  - 50.0
  - 35.0
  accumulate: 1
  repair: true
recipe:
  pretrain:
    epochs: 30
    lr: 0.005
    large_factor: 1.0
    min_steps: 150
    schedule: onecycle
    splice: true
    average: false
    validation: 0.0
    monitor: loss
    patience: null
    plateau_factor: 0.8
    plateau_patience: 20
  head:
    epochs: 5
    lr: 0.003
    large_factor: 1.0
    min_steps: 0
    schedule: constant
    splice: false
    average: false
    validation: 0.0
    monitor: loss
    patience: null
    plateau_factor: 0.8
    plateau_patience: 20
  finetune:
    epochs: 50
    lr: 0.003
    large_factor: 0.2
    min_steps: 0
    schedule: constant
    splice: true
    average: true
    validation: 0.0
    monitor: loss
    patience: null
    plateau_factor: 0.8
    plateau_patience: 20
  batch_size: 64
  optimizer: adamw
  weight_decay: 0.01
  executed_share: 0.5
  mirror: true
  polarity: true
  jitter: 0.5
  shifts: []
  noise: 0.0
  electrode_dropout: 0.0
  signal: {}
seed: 0
trainer: {}
score: true
report: false
command: null
