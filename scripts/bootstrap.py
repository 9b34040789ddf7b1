"""Set up an environment, then run mi-deep or its checks in it. Needs only Python.

python scripts/bootstrap.py live [command [override ...]]  .venv-live: visits, without torch
python scripts/bootstrap.py demo [override ...]            .venv: everything, then the demo
python scripts/bootstrap.py test [pytest argument ...]     .venv: everything, then the checks
"""

import hashlib
import os
import subprocess
import sys
import time
import venv
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FULL, LIVE = ROOT / ".venv", ROOT / ".venv-live"
LIVE_REQUIREMENTS = ROOT / "scripts" / "requirements-live.txt"
PROGRAMS = "Scripts" if os.name == "nt" else "bin"
OLDEST_PYTHON, NEWEST_PYTHON = (3, 11), (3, 13)
SECONDS_BETWEEN_LINES = 30
FIRST_VISIT = "record subject=demo base=motor learn=true simulate=true"


def main() -> None:
    task, *arguments = sys.argv[1:] or [""]
    if task not in ("live", "demo", "test"):
        sys.exit(__doc__)
    if not OLDEST_PYTHON <= sys.version_info[:2] <= NEWEST_PYTHON:
        sys.exit(f"mi-deep needs Python 3.11 to 3.13; this is {sys.version.split()[0]}.")
    if task == "live":
        libraries = ["--requirement", str(LIVE_REQUIREMENTS), "brainflow"]
        install(LIVE, "live", "about 100 MB", libraries, ["--no-deps", "--editable", "."])
        if arguments:
            run(LIVE, "mi_deep", *arguments, folder=Path.cwd())
        else:
            command = os.path.relpath(LIVE / PROGRAMS / "mi-deep")
            print(f"Try a visit with a simulated participant:\n  {command} {FIRST_VISIT}")
    elif task == "demo":
        install(FULL, "", "a few GB", ["--editable", "."])
        run(FULL, "mi_deep", "demo", *arguments)
    else:
        install(FULL, "dev", "a few GB", ["--editable", ".[dev]"])
        run(FULL, "ruff", "check", ".")
        run(FULL, "ruff", "format", "--check", ".")
        run(FULL, "mypy")
        workers = ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
        run(FULL, "pytest", *workers, *arguments)


def install(environment: Path, flavour: str, size: str, *steps: list[str]) -> None:
    """Give pip each of ``steps``, unless these requirements are installed from here already."""
    needs = (ROOT / "pyproject.toml").read_bytes() + LIVE_REQUIREMENTS.read_bytes()
    wanted = f"{hashlib.sha256(needs + os.fsencode(ROOT)).hexdigest()} {flavour}".strip()
    stamp = environment / "installed.txt"
    installed = stamp.read_text(encoding="utf-8") if stamp.is_file() else ""
    if installed.startswith(wanted):
        return
    began = time.monotonic()
    if installed:
        print(f"Bringing {environment} up to date.", flush=True)
    else:
        print(f"Setting up {environment}. The first time, this downloads {size}.", flush=True)
        venv.create(environment, with_pip=True, symlinks=os.name != "nt")
        (environment / ".gitignore").write_text("*\n", encoding="utf-8")
    for step in steps:
        pip_install(environment, step)
    stamp.write_text(f"{wanted}\n", encoding="utf-8")
    print(f"Ready after {time.monotonic() - began:.0f} s.", flush=True)


def pip_install(environment: Path, arguments: list[str]) -> None:
    """Print a line now and then, and all that pip said only if it fails."""
    command = [python_of(environment), "-u", "-m", "pip", "install", *arguments]
    said, n_found, due = [], 0, time.monotonic() + SECONDS_BETWEEN_LINES
    with subprocess.Popen(
        command,
        cwd=ROOT,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as pip:
        for line in pip.stdout or ():
            said.append(line)
            n_found += line.startswith("Collecting")
            if line.startswith("Installing collected packages") and "," in line:
                print(f"  Installing {line.count(',') + 1} packages...", flush=True)
            elif line.lstrip().startswith("Downloading") and time.monotonic() > due:
                package = line.split()[1].rpartition("/")[2].partition("-")[0]
                print(f"  Downloading {package}; {n_found} packages so far...", flush=True)
                due = time.monotonic() + SECONDS_BETWEEN_LINES
    if pip.returncode:
        sys.exit(f"{''.join(said)}\npip failed, as told above. See docs/install.md, and run again.")


def run(environment: Path, module: str, *arguments: str, folder: Path = ROOT) -> None:
    """Ctrl-C reaches the child too, which needs time to finish its recording."""
    with subprocess.Popen([python_of(environment), "-m", module, *arguments], cwd=folder) as child:
        while child.returncode is None:
            with suppress(KeyboardInterrupt):
                child.wait()
    if child.returncode:
        sys.exit(child.returncode)


def python_of(environment: Path) -> str:
    return str(environment / PROGRAMS / ("python.exe" if os.name == "nt" else "python"))


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
