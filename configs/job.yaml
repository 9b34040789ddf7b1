# What the commands that write a run folder share.
defaults:
  - _self_
  - logger: null      # csv, tensorboard, mlflow, a list, or your own file; replaces trainer.logger
  - callbacks: null   # early_stopping, model_checkpoint, lr_monitor, a list, or your own file

seed: 0
out: null             # the run folder; null makes a new one under runs/
overwrite: false
report: true          # false skips report.html, the audit and the pseudo-online score
trainer:              # any argument of Lightning's Trainer
  max_epochs: null    # null leaves it to the recipe
  accelerator: cpu    # auto takes a GPU if there is one
  devices: 1
  logger: csv         # csv, tensorboard or false
