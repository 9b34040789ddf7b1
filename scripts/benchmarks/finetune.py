"""Time `mi-deep finetune` on 30 trials: PhysioNet's runs 4 and 8 of one subject.

    python scripts/benchmarks/finetune.py EEGMMIDB_FOLDER [--base motor] [--subject 1] [--repeats 3]

The whole process has the default settings and an empty cache: imports, reading, fine-tuning,
export, the fits that score it, the audit and the report. The last row is the fine-tuning alone.
"""

import statistics
import tempfile
import time
from pathlib import Path

from measuring import MI_DEEP, measure, parser_for
from threadpoolctl import threadpool_limits

from mi_deep.data.sources.physionet import physionet
from mi_deep.training.choices import choose_recipe
from mi_deep.training.fitting import fine_tune
from mi_deep.training.learner import FitSettings
from mi_deep.training.storage import find_run, load_fitted
from mi_deep.workflows.base import load_for_base

RUNS = (4, 8)
# What is timed, its overrides, and the seconds to stay under.
CASES = [
    ("The whole process", [], "20"),
    ("With score=false report=false", ["score=false", "report=false"], ""),
]


def whole_process(command: list[str], threads: int | None) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as scratch:
        cost = measure([*command, f"out={scratch}/run"], Path(scratch, "cache"), threads)
    return cost.seconds, cost.cpu_seconds


def fine_tuning_alone(
    folder: Path, base: str, subject: int, threads: int | None
) -> tuple[float, float]:
    fitted = load_fitted(find_run(base))
    trials = load_for_base(fitted, physionet(folder, (subject,), RUNS), {})
    with threadpool_limits(threads):
        start, cpu_start = time.perf_counter(), time.process_time()
        fine_tune(fitted, trials, FitSettings(choose_recipe("quick")))
        return time.perf_counter() - start, time.process_time() - cpu_start


def print_row(name: str, times: list[tuple[float, float]], target: str) -> None:
    wall, cpu = zip(*times, strict=True)
    medians = f"{statistics.median(wall):.1f} | {max(wall):.1f} | {statistics.median(cpu):.1f}"
    print(f"| {name} | {medians} | {target} |", flush=True)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds S001, S002, ...")
    parser.add_argument("--base", default="motor")
    parser.add_argument("--subject", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    data = ["data=physionet", f"data.path={args.folder}", f"data.subjects=[{args.subject}]"]
    command = [*MI_DEEP, "finetune", f"base={args.base}", *data, f"data.runs={list(RUNS)}"]

    print(f"| base={args.base} | Median seconds | Slowest | CPU seconds | Target |")
    print("|---|---|---|---|---|")
    for name, overrides, target in CASES:
        times = [whole_process(command + overrides, args.threads) for _ in range(args.repeats)]
        print_row(name, times, target)
    alone = (args.folder, args.base, args.subject, args.threads)
    print_row("Fine-tuning alone", [fine_tuning_alone(*alone) for _ in range(args.repeats)], "10")


if __name__ == "__main__":
    main()
