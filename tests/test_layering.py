import ast
import subprocess
import sys
from pathlib import Path

import pytest

import mi_deep

PACKAGE = Path(mi_deep.__file__).parent
ROWS = [
    {"cli"},
    {"workflows"},
    {"evaluation"},
    {"training", "online"},
    {"data", "models", "runtime"},
    {"dsp", "graphs"},
]
FOLDERS = set().union(*ROWS)
HEAVY = {"torch", "lightning", "sklearn", "mne", "braindecode", "pyriemann", "pandas", "onnx"}


def imports(folder):
    """(file, module) for every import in a folder, those inside functions too."""
    for file in (PACKAGE / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} imports relatively"
                yield from ((file.name, f"{node.module}.{alias.name}") for alias in node.names)


def modules_after(code):
    listing = f"{code}\nimport sys; print(*{{name.split('.')[0] for name in sys.modules}})"
    done = subprocess.run([sys.executable, "-c", listing], capture_output=True, check=True)
    return set(done.stdout.decode().splitlines()[-1].split())


def test_every_folder_has_its_row():
    assert {file.parent.name for file in PACKAGE.glob("*/__init__.py")} == FOLDERS


@pytest.mark.parametrize("folder", sorted(FOLDERS))
def test_a_folder_imports_only_from_rows_below(folder):
    row = next(number for number, names in enumerate(ROWS) if folder in names)
    allowed = {"runtime", "dsp", "graphs"} if folder == "online" else set().union(*ROWS[row + 1 :])
    forbidden = {f"mi_deep.{name}" for name in FOLDERS - allowed - {folder}}
    forbidden |= {f"mi_deep.{name}" for name in set(mi_deep.__all__) - FOLDERS}
    assert [pair for pair in imports(folder) if ".".join(pair[1].split(".")[:2]) in forbidden] == []


@pytest.mark.parametrize("folder", sorted(FOLDERS - {"cli"}))
def test_hydra_stays_out_of_the_layers_below_the_command_line(folder):
    assert [pair for pair in imports(folder) if pair[1].startswith(("hydra", "omegaconf"))] == []


@pytest.mark.parametrize("folder", ["online", "runtime", "dsp", "graphs"])
def test_the_live_side_is_light(folder):
    assert [pair for pair in imports(folder) if pair[1].split(".")[0] in HEAVY] == []


def test_importing_the_decoder_is_light():
    assert not modules_after("from mi_deep import Decoder") & HEAVY


def test_a_command_without_groups_does_not_wait_for_hydra():
    code = "from mi_deep.cli.config import compose_config; compose_config('online', ['decoder=a'])"
    assert not modules_after(code) & {"hydra", "omegaconf"}


def test_editors_and_dir_see_the_public_names():
    assert (PACKAGE / "py.typed").is_file()
    for module in (mi_deep, mi_deep.data, mi_deep.models):
        stub = ast.parse(Path(module.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
        names = [n.asname for x in stub.body if isinstance(x, ast.ImportFrom) for n in x.names]
        assert sorted(names) == dir(module)
        assert all(getattr(module, name).__doc__ for name in names)


def test_help_imports_no_library():
    code = (
        "from mi_deep.cli.main import COMMANDS, main\n"
        "for command in ['help', *COMMANDS]: assert main([command, '--help']) == 0"
    )
    assert not modules_after(code) & (HEAVY | {"numpy", "hydra", "rich"})
