"""False commands in PhysioNet's one-minute baselines, in which nobody imagines anything.

python scripts/benchmarks/resting.py DIR BASELINES

DIR holds S001 to S016, and BASELINES files such as S001R01.edf (open eyes) and S001R02.edf
(closed). For each person a pool of 12 others is trained, and fine-tuned on each pair of their
imagined runs; the figures are the mean of those three decoders.
"""

import argparse
import tempfile
from functools import cache
from itertools import combinations
from pathlib import Path
from statistics import mean
from typing import Any

import mi_deep
from mi_deep import CommandRule, Decoder
from mi_deep.data import physionet, read_recording

ROW = "{:11}  {:10.1f}  {:14.1f}  {:14.1f}"
QUIET: dict[str, Any] = {"score": False, "report": False}


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("baselines", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:

        @cache
        def pool(group: int) -> Path:
            data = physionet(arguments.folder, tuple(s for s in range(1, 17) if s % 4 != group))
            out = Path(scratch, f"pool-{group}")
            return mi_deep.train(data, model="tangent_seconds", out=out, **QUIET).folder

        @cache
        def tuned(subject: int, runs: tuple[int, ...]) -> Decoder:
            data = physionet(arguments.folder, (subject,), runs)
            out = Path(scratch, f"{subject}-{sum(runs)}")
            return mi_deep.finetune(pool(subject % 4), data, out=out, **QUIET).decoder

        print("File         fine-tuned  no calibration  threshold rule")
        rows = []
        for file in sorted(arguments.baselines.glob("S???R0[12].edf")):
            subject = int(file.name[1:4])
            decoders = [tuned(subject, runs) for runs in combinations((4, 8, 12), 2)]
            own, threshold = (
                mean(count(decoder, file, rule) for decoder in decoders)
                for rule in (CommandRule(), CommandRule(mode="threshold"))
            )
            rows.append(
                (own, count(Decoder.load(pool(subject % 4)), file, CommandRule()), threshold)
            )
            print(ROW.format(file.name, *rows[-1]))
        print(ROW.format("Mean", *map(mean, zip(*rows, strict=True))))


def count(decoder: Decoder, file: Path, rule: CommandRule) -> int:
    recording = read_recording(file)
    step = 0.04 if rule.mode == "threshold" else None
    stream = decoder.stream(
        recording.channels, recording.sfreq, step=step, repair=True, commands=rule
    )
    stream.push(recording.samples)
    return len(stream.commands())


if __name__ == "__main__":
    main()
