# Watching val_loss or val_accuracy holds back a fifth of the trials, unless the recipe sets a share.
early_stopping:
  _target_: lightning.pytorch.callbacks.EarlyStopping
  monitor: val_loss
  mode: min
  patience: 10
