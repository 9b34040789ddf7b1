"""Search for one person's best band, window, trim, features and head, and write that decoder.

Examples:
  mi-deep tune data=physionet data.path=DIR data.subjects=[7] out=runs/tuned
  mi-deep tune data=files data.path=DIR "search.bands=[[8,30],mu]" search.heads=[logistic,lda]
  mi-deep tune data=files data.path=DIR search.features=[committee_published,svm]

Settings (--cfg prints them all):
  data=                as for train; each subject is searched on their own
  search.bands=        [[low,high],...] in Hz; mu is the person's own mu band
  search.windows=      [[start,stop],...] in seconds from the cue; search.trims=[0,0.15]
  search.features=     any model= choices; [tangent,csp] by default
  search.heads=        any of logistic, lda, svm, knn, bayes, tree, mlp; all by default
  search.threshold=    the accuracy that every pair of a command set must reach (0.7)
  signal.*             what all candidates share, such as signal.channels=[C3,Cz,C4]
  out=                 the run folder; overwrite=true replaces a finished run

The reported accuracy is nested: the trials that it counts did not pick the candidate."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mi_deep.cli.config import Config


def run(config: "Config") -> None:
    from mi_deep.cli.arguments import dataset, job_arguments, signal_choice
    from mi_deep.cli.summary import print_summary
    from mi_deep.workflows.tune import tune

    result = tune(
        dataset(config),
        search=config["search"],
        signal=signal_choice(config),
        **job_arguments("tune", config),
    )
    search = result.metrics["search"]
    for subject in search["subjects"]:
        _print_findings(subject, search)
    print_summary(result)


def _print_findings(subject: str, search: dict[str, Any]) -> None:
    found = search["subjects"][subject]
    factors = [row for row in search["factors"] if row["subject"] == subject]
    pairs = [row for row in search["pairs"] if row["subject"] == subject]
    winner, plain = _spelt(found["winner"]), _spelt(found["unsearched"])
    print(f"Subject {subject}, best of {found['n_candidates']}: {winner}")
    if found["winner"]["band"] == "mu":
        print("  Their mu band is {:g}-{:g} Hz.".format(*found["band"]))
    for factor in dict.fromkeys(row["factor"] for row in factors):
        best = max((row for row in factors if row["factor"] == factor), key=lambda row: row["gain"])
        print(f"  {factor:<15}{best['level']} gains {100 * best['gain']:.1f} points over the worst")
    searched, unsearched = found["accuracy"], found["unsearched_accuracy"]
    print(f"  Searching scores {searched:.1%}, and always taking {plain} scores {unsearched:.1%}.")
    if searched < unsearched:
        print("  The search did not pay. With so few trials, prefer train or finetune.")
    if len(pairs) > 1:
        for row in pairs:
            print(f"  {row['first']} against {row['second']}: {row['accuracy']:.1%}")
        commands = ", ".join(found["commands"]) or "no pair reaches search.threshold"
        print(f"  Command set: {commands}")


def _spelt(levels: dict[str, str]) -> str:
    return " ".join(f"{factor}={level}" for factor, level in levels.items())
