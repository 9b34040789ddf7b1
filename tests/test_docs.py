"""The examples and links of the README and the docs."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from small_decoder import small_data, small_fit

from mi_deep.cli.config import compose_config
from mi_deep.cli.main import COMMANDS, main
from mi_deep.training.export import export_decoder

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "checkpoints/README.md", *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix()
)


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    found = re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    return [body for kind, body in found if kind == language]


def commands(text):
    lines = text.replace("\\\n", " ").splitlines()
    return [shlex.split(x, comments=True)[1:] for x in lines if re.match(r"\s*mi-deep [a-z]+\b", x)]


def check_composes(name, *overrides):
    if "-m" not in overrides:
        assert name in COMMANDS
        compose_config(name, [word for word in overrides if word != "--cfg"])


@every_page
def test_every_command_on_a_page_composes(page):
    for words in commands("".join(blocks(page, "sh") + blocks(page, ""))):
        check_composes(*words)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_example_in_the_help_composes(name, capsys):
    assert main([name, "--help"]) == 0
    examples = commands(capsys.readouterr().out)
    assert examples
    for words in examples:
        check_composes(*words)


@every_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_first_training_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for words in commands(blocks(ROOT / "docs/training.md", "sh")[0]):
        quicker = ["trainer.max_epochs=1", "report=false"] * (words[0] != "export")
        assert main([*words, *quicker]) == 0
    assert (tmp_path / "person.onnx").is_file()


def test_the_python_page_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for code in blocks(ROOT / "docs/python-api.md", "python"):
        exec(code, namespace)
    assert namespace["person"].metrics["n_trials"] == 30
    assert capsys.readouterr().out.endswith("torch.Size([8, 4])\n")


@pytest.mark.parametrize(
    "signal",
    [
        {},
        {"band": (2, None), "filter": "fir", "notch": 50, "accumulate": 2},
        {"band": (None, 30), "zscore": True, "reference": "average"},
    ],
)
def test_the_format_page_is_enough_to_run_a_decoder(tmp_path, signal):
    content, decoder = export_decoder(small_fit(**signal))
    (tmp_path / "decoder.onnx").write_bytes(content)
    namespace = {}
    exec(blocks(ROOT / "docs/decoder-format.md", "python")[0], namespace)
    samples = small_data(runs=(2,)).runs[0].read().samples[:, :1600]
    for ours in decoder.stream(step=2).push(samples):
        theirs = namespace["decode_newest"](
            tmp_path / "decoder.onnx", samples[:, : ours.sample + 1]
        )
        np.testing.assert_allclose(theirs, ours.probabilities, atol=1e-4)
