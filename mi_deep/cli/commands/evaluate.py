"""Measure accuracy on unseen runs, days or people, and audit where it comes from.

Examples:
  mi-deep evaluate data=files data.path=recordings/sub-01 model=tangent
  mi-deep evaluate data=physionet data.path=DIR protocol=transfer model=[eegnet,tangent] jobs=4
  mi-deep evaluate data=files data.path=recordings/sub-01 protocol=visit base=motor

Settings (--cfg prints them all):
  protocol=     runs (default), days, subjects, transfer, visit, repeated or published
  model=        one model, or a list to compare on the same splits
  base=         fine-tune this run or checkpoint; model= then names rivals trained from nothing
  protocol.arms=[finetuned] and protocol.sizes=[]  shorten protocol=transfer
  realign=true  follow slow drift in the test recordings, as the live loop can
  jobs=         fits at a time; -1 is one for each core. A killed run resumes, given the same out=
  report=false  skips report.html, the audit and the pseudo-online score
  data=, signal=, recipe=, seed=, trainer.*, out= and overwrite= are as for train"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mi_deep.cli.config import Config


def run(config: "Config") -> None:
    from mi_deep.cli.arguments import dataset, job_arguments, signal_choice
    from mi_deep.cli.summary import print_summary
    from mi_deep.settings import checked
    from mi_deep.workflows.evaluate import evaluate

    names_model = any(key.split(".")[0] == "model" for key in config.keys_set)
    one_model = config.choice("model") if names_model or config["base"] is None else None
    result = evaluate(
        dataset(config),
        model=config.models or one_model,
        protocol=config.choice("protocol"),
        base=config["base"],
        signal=signal_choice(config),
        realign=checked(config["realign"], bool, "realign"),
        trust_code=checked(config["trust_code"], bool, "trust_code"),
        jobs=checked(config["jobs"], int, "jobs"),
        **job_arguments("evaluate", config),
    )
    print_summary(result)
