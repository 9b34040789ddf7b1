"""Adapt a trained decoder to a new person, and write a run folder.

Examples:
  mi-deep finetune base=motor data=files data.path=recordings/sub-01 out=runs/sub-01
  mi-deep finetune base=runs/pool data=physionet data.path=DIR data.subjects=[9] data.runs=[4,8]

Settings (--cfg prints them all):
  base=        a run folder, or a shipped checkpoint such as motor; it gives the model and signal
  data=        the person's calibration runs; montage, rate and classes may differ from the base's
  trust_code=true  for a base that holds your own network: imports the code that it names
  recipe=      quick (default) or published
  out=         the run folder; overwrite=true replaces a finished run
  signal.window=[0,2] and other changes to the base's signal, seed=, trainer.*
  logger=, callbacks=, experiment=, --config-dir and --config-name  as for train
  score=false  skips the extra fits that measure accuracy, and report=false the report"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mi_deep.cli.config import Config


def run(config: "Config") -> None:
    from mi_deep.cli.arguments import dataset, job_arguments
    from mi_deep.cli.summary import print_summary
    from mi_deep.settings import checked
    from mi_deep.workflows.train import finetune

    result = finetune(
        config["base"],
        dataset(config),
        signal=config["signal"],
        trust_code=checked(config["trust_code"], bool, "trust_code"),
        score=checked(config["score"], bool, "score"),
        **job_arguments("finetune", config),
    )
    print_summary(result)
