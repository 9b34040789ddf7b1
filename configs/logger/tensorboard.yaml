# Needs the tensorboard extra. View with: tensorboard --logdir RUN/logs
tensorboard:
  _target_: lightning.pytorch.loggers.TensorBoardLogger
  save_dir: null      # null is logs/STAGE in the run folder
  name: ""
  version: ""
  default_hp_metric: false
