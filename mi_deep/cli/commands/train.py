"""Train a decoder on one person or on many, and write a run folder.

Examples:
  mi-deep train
  mi-deep train data=physionet data.path=DIR data.subjects=[1,2,3] model=eegnet out=runs/pool
  mi-deep train data=files data.path=DIR "data.events={left:T1,right:T2}" model=tangent

Settings (--cfg prints them all):
  data=        simulated (default), files, bids, physionet, moabb; then data.path= and so on
  model=       eegnet (default), shallow, hemisphere, tangent, csp, ensemble and others
  signal=      motor (default), broadband or a headset; or signal.band=[8,30], signal.window=[0,3]
  recipe=      quick (default) or published
  experiment=  a published set-up: arm, fingers or feet
  out=         the run folder; overwrite=true replaces a finished run, and a killed one resumes
  seed=, trainer.max_epochs= and Lightning's other trainer.* settings
  score=false  skips the extra fits that measure accuracy, and report=false the report
  logger=      csv (default), tensorboard or mlflow
  callbacks=   early_stopping, model_checkpoint or lr_monitor, or a [list]

Your own:
  model=my-net.yaml    any group takes a file; or model._target_=my_net.MyNet model.width=8
  --config-dir DIR     DIR/model/my-net.yaml then is model=my-net
  --config-name FILE   settings from a file. A run's config.yaml repeats that run"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mi_deep.cli.config import Config


def run(config: "Config") -> None:
    from mi_deep.cli.arguments import dataset, job_arguments, signal_choice
    from mi_deep.cli.summary import print_summary
    from mi_deep.settings import checked
    from mi_deep.workflows.train import train

    result = train(
        dataset(config),
        model=config.choice("model"),
        signal=signal_choice(config),
        score=checked(config["score"], bool, "score"),
        **job_arguments("train", config),
    )
    print_summary(result)
