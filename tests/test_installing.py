"""The built wheel, away from the checkout: with everything, and with the live packages alone."""

import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
import zipfile
from contextlib import closing
from importlib.metadata import distribution
from pathlib import Path

import pytest
from live_rig import Headset, unique
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
EXTENDING = ROOT / "docs/extending.md"
QUICKER = ["data.runs=[1]", "trainer.max_epochs=3", "report=false"]
LIVE = re.findall(r"^\w.*", (ROOT / "scripts/requirements-live.txt").read_text("utf-8"), re.M)


def python(*words, path, cwd):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path))}
    done = subprocess.run([sys.executable, *words], cwd=cwd, env=environment, capture_output=True)
    return done.returncode, (done.stdout + done.stderr).decode(errors="replace")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The folder into which the wheel is unpacked."""
    folder = tmp_path_factory.mktemp("wheel")
    status, output = python("-m", "build", "--no-isolation", "-o", folder, path=[], cwd=ROOT)
    assert status == 0, output
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


@pytest.fixture(scope="module")
def work(wheel, tmp_path_factory):
    """An unrelated folder, in which the wheel has run the examples of docs/extending.md.

    The network's code is deleted afterwards, since its decoder must not need it.
    """
    folder = tmp_path_factory.mktemp("work")
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", EXTENDING.read_text("utf-8"), re.S | re.M)
    commands = [["finetune", "base=motor", "data.subjects=[1]", "data.runs=[1]", "out=run"]]
    script = "import mi_deep; print(mi_deep.__file__)\nfrom mi_deep.cli.main import main\n"
    examples = ""
    for language, text in blocks:
        if text.startswith("# "):
            (folder / text.split()[1]).write_text(text, encoding="utf-8")
        elif language == "console":
            commands += [
                shlex.split(x)[1:] + QUICKER for x in text.splitlines() if "online" not in x
            ]
        else:
            examples += text
    script += f"for words in {commands}: assert main(words) == 0\n{examples}"
    status, output = python("-P", "-c", script, path=[wheel], cwd=folder)
    assert status == 0, output
    assert Path(output.splitlines()[0]).is_relative_to(wheel)
    (folder / "my_net.py").unlink()
    return folder


@pytest.fixture(scope="module")
def live_packages(tmp_path_factory):
    """A folder with links to the live requirements, and to what they require."""
    folder, waiting = tmp_path_factory.mktemp("live"), list(LIVE)
    while waiting:
        requirement = Requirement(waiting.pop())
        if requirement.marker and not requirement.marker.evaluate({"extra": ""}):
            continue
        installed = distribution(requirement.name)
        waiting += installed.requires or []
        for name in {file.parts[0] for file in installed.files} - {"..", "__pycache__"}:
            if not (folder / name).exists():
                try:
                    (folder / name).symlink_to(installed.locate_file(name))
                except OSError:
                    pytest.skip("this account may not make symbolic links")
    return folder


def test_the_wheel_holds_every_file_that_the_package_reads(wheel):
    def files(folder):
        found = (file for file in folder.rglob("*") if file.is_file())
        return {file.relative_to(folder) for file in found if "__pycache__" not in file.parts}

    assert files(ROOT / "mi_deep") <= files(wheel / "mi_deep")
    for name in ("configs", "checkpoints"):
        assert files(ROOT / name) == files(wheel / "mi_deep/_shipped" / name)


def test_fine_tuning_a_shipped_checkpoint_from_the_wheel(work):
    assert {"decoder.onnx", "report.html"} <= {file.name for file in (work / "run").iterdir()}


def test_an_own_network_is_trained_from_the_wheel_as_the_docs_show(work):
    for run in ("pool", "person", "study", "study-1"):
        metrics = json.loads((work / "runs" / run / "metrics.json").read_bytes())
        assert (metrics["model"], metrics["n_trials"]) == ("MyNet", 30)
    assert (work / "my-net.onnx").is_file()


def test_the_live_requirements_are_among_the_full_ones():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert set(LIVE) < set(project["dependencies"])


def test_online_runs_on_the_live_requirements_alone(wheel, work, live_packages):
    def command(*words):
        return python("-S", "-m", "mi_deep", *words, path=[wheel, live_packages], cwd=work)

    name = unique("eeg")
    with closing(Headset(name)):
        words = [f"stream={name}", f"lsl.prefix={name}", "markers=null", "duration=5"]
        status, output = command("online", "decoder=runs/person/decoder.onnx", *words)
    assert status == 0, output
    assert re.search(r"Published [1-9]", output)

    status, output = command("train")
    assert status == 1
    assert "live-only install" in output
    assert "Traceback" not in output
