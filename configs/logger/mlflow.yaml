# Needs the mlflow extra. Each stage of training is one MLflow run.
mlflow:
  _target_: lightning.pytorch.loggers.MLFlowLogger
  tracking_uri: null  # null is MLFLOW_TRACKING_URI, or else sqlite:///mlflow.db
  experiment_name: mi-deep
  run_name: null      # null is the run folder and the stage
