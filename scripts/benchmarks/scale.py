"""Time and peak memory of a whole `mi-deep train` as the pool of simulated subjects grows.

    python scripts/benchmarks/scale.py [--subjects 16 160] [--limit-mb 1500] [key=value ...]

Each subject has 90 trials. Each size runs once with an empty cache, so simulating, filtering,
training, scoring and the report all count. --limit-mb has Linux refuse the process any more memory
than that (RLIMIT_DATA, which does not count files mapped for reading).
"""

import json
import math
import tempfile
from functools import partial
from pathlib import Path

from measuring import MI_DEEP, measure, parser_for

from mi_deep.data.cutting import MARGIN_SECONDS

TRIALS_PER_SUBJECT = 90


def limit_memory(megabytes: int) -> None:
    import resource  # not on Windows

    resource.setrlimit(resource.RLIMIT_DATA, (megabytes * 2**20,) * 2)


def pool_mb(run: Path, subjects: int) -> float:
    shape = json.loads((run / "run.json").read_text(encoding="utf-8"))["shape"]
    n_times = shape["n_times"] + 2 * MARGIN_SECONDS * shape["sfreq"]
    return math.prod([subjects, TRIALS_PER_SUBJECT, shape["n_chans"], n_times, 4]) / 2**20


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("overrides", nargs="*", help="for mi-deep train, such as model=tangent")
    parser.add_argument("--subjects", type=int, nargs="+", default=[16, 160])
    parser.add_argument("--epochs", type=int, default=3)
    parser.add_argument("--limit-mb", type=int)
    args = parser.parse_args()
    prepare = partial(limit_memory, args.limit_mb) if args.limit_mb else None

    print("| Simulated subjects | Pool, MB | Seconds | CPU seconds | Private MB | Resident MB |")
    print("|---|---|---|---|---|---|")
    seconds = []
    for count in args.subjects:
        with tempfile.TemporaryDirectory() as scratch:
            run = Path(scratch, "run")
            settings = [
                f"data.subjects={list(range(1, count + 1))}",
                f"trainer.max_epochs={args.epochs}",
                f"out={run}",
            ]
            command = [*MI_DEEP, "train", *settings, *args.overrides]
            cost = measure(command, Path(scratch, "cache"), args.threads, prepare)
            print(
                f"| {count} | {pool_mb(run, count):.0f} | {cost.seconds:.1f} "
                f"| {cost.cpu_seconds:.1f} | {cost.private_mb:.0f} | {cost.resident_mb:.0f} |",
                flush=True,
            )
        seconds.append(cost.seconds)
    if len(seconds) > 1:
        print(
            f"\n{args.subjects[-1] / args.subjects[0]:g} times the subjects took "
            f"{seconds[-1] / seconds[0]:.1f} times as long. The target is linear at most."
        )


if __name__ == "__main__":
    main()
