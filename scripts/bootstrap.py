"""Set up an environment in .venv, then run the demo or the checks. Needs only Python.

python scripts/bootstrap.py demo [override ...]
python scripts/bootstrap.py test [pytest argument ...]
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON, NEWEST_PYTHON = (3, 11), (3, 13)


def main() -> None:
    task, *arguments = sys.argv[1:] or [""]
    if task not in ("demo", "test"):
        sys.exit(__doc__)
    if not OLDEST_PYTHON <= sys.version_info[:2] <= NEWEST_PYTHON:
        sys.exit(f"mi-deep needs Python 3.11 to 3.13; this is {sys.version.split()[0]}.")
    install(with_tools=task == "test")
    if task == "demo":
        run("mi_deep", "demo", *arguments)
    else:
        run("ruff", "check", ".")
        run("ruff", "format", "--check", ".")
        run("mypy")
        run("pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile", *arguments)


def install(with_tools: bool) -> None:
    """Install the project, unless this pyproject.toml is installed from this folder already."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / "installed.txt"
    installed = stamp.read_text(encoding="utf-8").split() if stamp.is_file() else []
    if installed[:1] == [digest] and ("dev" in installed or not with_tools):
        return
    if not installed:
        print(f"Setting up {ENVIRONMENT}. The first time, this downloads a few GB.", flush=True)
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    run("pip", "install", "--editable", ".[dev]" if with_tools else ".")
    stamp.write_text(f"{digest} dev\n" if with_tools else f"{digest}\n", encoding="utf-8")


def run(module: str, *arguments: str) -> None:
    try:
        status = subprocess.call([str(PYTHON), "-m", module, *arguments], cwd=ROOT)
    except KeyboardInterrupt:
        status = 130
    if status:
        sys.exit(status)


if __name__ == "__main__":
    main()
