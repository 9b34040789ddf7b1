# Lunev 2024. It takes hours on a CPU; trainer.max_epochs shortens it.
batch_size: 64
optimizer: adam
weight_decay: 0.02
executed_share: 0.2
mirror: false
shifts: [-1, -0.5, 0.5, 1]
signal: {band: [2, null], filter: fir, zscore: true, align: false}

pretrain:
  epochs: 1000
  lr: 0.003
  schedule: plateau
  plateau_factor: 0.8
  plateau_patience: 20
  validation: 0.2
  monitor: loss
  patience: 100           # the source gives none
head:
  epochs: 5
  lr: 0.0002
finetune:
  epochs: 500
  lr: 0.0002
  schedule: plateau
  plateau_factor: 0.7
  plateau_patience: 15
  validation: 0.17        # 15 of the 90 parts that are not the test
  monitor: accuracy
  patience: 75            # the source gives none
