# metrics.csv, with a row for each epoch.
csv:
  _target_: lightning.pytorch.loggers.CSVLogger
  save_dir: null      # null is logs/STAGE in the run folder
  name: ""
  version: ""
