"""Train the checkpoints that ship in checkpoints/, on PhysioNet subjects 1 to 16.

python scripts/train_checkpoints.py [FOLDER]

FOLDER holds S001, S002 and so on; without it the recordings are downloaded.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import mi_deep
from mi_deep.data import physionet
from mi_deep.presets import CHECKPOINTS
from mi_deep.training.storage import DESCRIPTION, WEIGHTS

MODELS = {
    "motor": "ensemble",
    "motor-eegnet": "eegnet",
    "motor-logpower": "logpower",
    "motor-tangent": "tangent",
}


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--only", nargs="+", choices=MODELS, default=list(MODELS))
    arguments = parser.parse_args()
    data = physionet(arguments.folder, subjects=tuple(range(1, 17)))
    for name in arguments.only:
        with tempfile.TemporaryDirectory() as scratch:
            run = mi_deep.train(data, model=MODELS[name], score=False, report=False, out=scratch)
            (CHECKPOINTS / name).mkdir(exist_ok=True)
            for file in (DESCRIPTION, WEIGHTS):
                shutil.copyfile(run.folder / file, CHECKPOINTS / name / file)
        print(f"Wrote {CHECKPOINTS / name}")


if __name__ == "__main__":
    main()
