"""Time a whole EEGNet pretraining from PhysioNet's EDF files, beside MNE and braindecode.

    python scripts/benchmarks/pretraining.py EEGMMIDB_FOLDER [--seeds 0 1 2] [--channels all]

Each side is one process, timed from launch to exit: imports, reading, filtering, training and
saving. mi-deep starts with an empty cache, and also exports and checks its ONNX decoder.

Both learn left against right from runs 3, 4, 7, 8 and 11 of subjects 1 to 16, with the same
channels, causal filter, window, per-subject alignment, augmentation, network sizes,
optimiser, schedule, epochs and batches: those of mi-deep's defaults. The peer holds its trials in
memory, has no validation or scoring, and gets torch's fused optimiser and faster memory layout.
Afterwards, untimed, both decode run 12 of every subject, aligned by the training runs alone.
"""

import json
import math
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import peer_pretraining as peer
import torch
from measuring import MI_DEEP, Cost, measure, parser_for

from mi_deep.data.sources.physionet import physionet
from mi_deep.data.trials import load_trials
from mi_deep.dsp.electrodes import mirror_order
from mi_deep.training.choices import choose_recipe
from mi_deep.training.fitting import Fitted
from mi_deep.training.spatial_fit import align
from mi_deep.training.storage import load_fitted

SUBJECTS = tuple(range(1, 17))
TRAINING_RUNS, TEST_RUN = (3, 4, 7, 8, 11), 12
TARGET = 7


def our_command(folder: Path, channels: str, epochs: int, seed: int, out: Path) -> list[str]:
    return [
        *MI_DEEP,
        "train",
        "model=eegnet",
        "data=physionet",
        f"data.path={folder}",
        f"data.subjects={list(SUBJECTS)}",
        f"data.runs={list(TRAINING_RUNS)}",
        f"signal.channels={channels}",
        "recipe.executed_share=0.9",  # so that every trial is used, as by the peer
        f"trainer.max_epochs={epochs}",
        f"seed={seed}",
        "score=false",
        "report=false",
        f"out={out}",
    ]


def our_hits(fitted: Fitted, folder: Path) -> np.ndarray:
    hits = []
    for subject in SUBJECTS:
        known, test = (
            load_trials(physionet(folder, (subject,), runs), fitted.signal)
            for runs in (TRAINING_RUNS, (TEST_RUN,))
        )
        _, spatial = align(known, fitted.shared)
        decided = fitted.learner.predict_proba(spatial(test.windows())).argmax(axis=1)
        hits.append(decided == test.labels)
    return np.concatenate(hits)


def peer_settings(fitted: Fitted, folder: Path, epochs: int, seed: int) -> dict[str, Any]:
    recipe, shape, options = choose_recipe("quick"), fitted.learner.shape, fitted.model.options
    settings = {
        "folder": str(folder),
        "subjects": SUBJECTS,
        "runs": TRAINING_RUNS,
        "channels": list(shape.ch_names),
        "mirror": mirror_order(shape.ch_names),
        "band": fitted.signal.band,
        "window": fitted.signal.trimmed_window,
        "shift": min(round(recipe.jitter * shape.sfreq), shape.n_times // 6),
        "network": {
            "n_times": shape.n_times,
            "F1": options["n_filters"],
            "D": options["depth"],
            "kernel_length": round(options["kernel_seconds"] * shape.sfreq),
            "pool1_kernel_size": round(shape.sfreq / 32),
            "drop_prob": options["dropout"],
        },
        "batch_size": recipe.batch_size,
        "lr": recipe.pretrain.lr,
        "weight_decay": recipe.weight_decay,
        "epochs": epochs,
        "seed": seed,
    }
    return settings | {"channels_last": peer.prefers_channels_last(settings)}


def print_row(name: str, seed: int, cost: Cost, hits: np.ndarray) -> None:
    spent = f"{cost.seconds:.1f} | {cost.cpu_seconds:.1f} | {cost.resident_mb:.0f}"
    print(f"| {name} | {seed} | {spent} | {hits.mean():.1%} |", flush=True)


def compare(
    folder: Path, channels: str, epochs: int, seed: int, threads: int | None
) -> tuple[float, np.ndarray]:
    """The speed-up, and each test trial's gain in accuracy over the peer."""
    with tempfile.TemporaryDirectory() as scratch:
        run, cache, told, weights = (Path(scratch, n) for n in ("run", "cache", "json", "pt"))
        ours = measure(our_command(folder, channels, epochs, seed, run), cache, threads)
        fitted = load_fitted(run)
        print_row("mi-deep", seed, ours, mine := our_hits(fitted, folder))
        settings = peer_settings(fitted, folder, epochs, seed)
        told.write_text(json.dumps(settings), encoding="utf-8")
        theirs = measure([sys.executable, peer.__file__, told, weights], cache, threads)
        print_row(
            "MNE + braindecode", seed, theirs, other := peer.hits(settings, weights, TEST_RUN)
        )
        n_trials = len(load_trials(physionet(folder, SUBJECTS, TRAINING_RUNS), fitted.signal))
        if torch.load(weights)["steps"] != epochs * math.ceil(n_trials / settings["batch_size"]):
            sys.exit("The two sides took different numbers of steps.")
    return theirs.seconds / ours.seconds, mine.astype(float) - other


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds S001, S002, ...")
    parser.add_argument("--epochs", type=int, default=choose_recipe("quick").pretrain.epochs)
    parser.add_argument("--channels", choices=["motor", "all"], default="motor", help="21 or 64")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    args = parser.parse_args()
    if args.threads:
        torch.set_num_threads(args.threads)

    print(f"| {args.epochs} epochs | Seed | Seconds | CPU seconds | Peak MB | Held-out accuracy |")
    print("|---|---|---|---|---|---|")
    results = [
        compare(args.folder, args.channels, args.epochs, seed, args.threads) for seed in args.seeds
    ]
    gains = 100 * np.mean([gain for _, gain in results], axis=0)
    margin = 1.96 * gains.std(ddof=1) / math.sqrt(len(gains))
    print(f"\nSpeed-up: {np.median([ratio for ratio, _ in results]):.1f}x (target {TARGET}x).")
    print(
        f"Accuracy, mi-deep less the peer: {gains.mean():+.1f} points, "
        f"with a 95% interval of ±{margin:.1f} over {len(gains)} trials."
    )


if __name__ == "__main__":
    main()
