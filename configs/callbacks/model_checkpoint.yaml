# Lightning's checkpoint of the best epoch. A killed run resumes without this.
model_checkpoint:
  _target_: lightning.pytorch.callbacks.ModelCheckpoint
  dirpath: null       # null is logs/STAGE/checkpoints in the run folder
  monitor: val_loss
  mode: min
  save_top_k: 1
