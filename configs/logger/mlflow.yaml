# Needs the mlflow extra. Each stage of training is one MLflow run.
mlflow:
  _target_: lightning.pytorch.loggers.MLFlowLogger
  tracking_uri: ${oc.env:MLFLOW_TRACKING_URI,"sqlite:///mlflow.db"}
  experiment_name: mi-deep
  run_name: null      # null is the run folder and the stage
