"""Time `mi-deep finetune` on 30 trials: PhysioNet's runs 4 and 8 of one subject.

    python scripts/benchmarks/finetune.py EEGMMIDB_FOLDER [--base motor] [--subject 1] [--repeats 3]

The whole process has the default settings and an empty cache: imports, reading, fine-tuning,
export, the fits that score it, the audit and the report. A bare `import lightning` gives the scale.
"""

import statistics
import sys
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
TARGET = 1.6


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


def print_row(name: str, times: list[tuple[float, float]]) -> float:
    wall, cpu = zip(*times, strict=True)
    medians = f"{statistics.median(wall):.1f} | {max(wall):.1f} | {statistics.median(cpu):.1f}"
    print(f"| {name} | {medians} |", flush=True)
    return statistics.median(wall)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds S001, S002, ...")
    parser.add_argument("--base", default="motor")
    parser.add_argument("--subject", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    data = ["data=physionet", f"data.path={args.folder}", f"data.subjects=[{args.subject}]"]
    command = [*MI_DEEP, "finetune", f"base={args.base}", *data, f"data.runs={list(RUNS)}"]

    def timed(name: str, words: list[str]) -> float:
        return print_row(name, [whole_process(words, args.threads) for _ in range(args.repeats)])

    print(f"| base={args.base} | Median seconds | Slowest | CPU seconds |")
    print("|---|---|---|---|")
    bare = timed("A bare import lightning", [sys.executable, "-c", "import lightning"])
    whole = timed("The whole process", command)
    timed("With score=false report=false", [*command, "score=false", "report=false"])
    alone = (args.folder, args.base, args.subject, args.threads)
    print_row("Fine-tuning alone", [fine_tuning_alone(*alone) for _ in range(args.repeats)])
    print(f"\nThe whole process takes {whole / bare:.2f}x the import (target {TARGET}x at most).")


if __name__ == "__main__":
    main()
