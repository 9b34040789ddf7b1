# What the commands that write a run folder share.
seed: 0
out: null             # the run folder; null makes a new one under runs/
overwrite: false
report: true          # false skips report.html, the audit and the pseudo-online score
trainer:              # any argument of Lightning's Trainer
  max_epochs: null    # null leaves it to the recipe
  accelerator: cpu
  devices: 1
  logger: csv         # csv, tensorboard or false
