"""A user's own files for every group, --config-dir, and repeating a run."""

import re
from pathlib import Path

import pytest
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf
from training_support import DATA_OVERRIDES

from mi_deep.cli.arguments import dataset, job_arguments, signal_choice
from mi_deep.cli.config import compose_config
from mi_deep.cli.main import main
from mi_deep.errors import MiDeepError
from mi_deep.evaluation.protocol import choose_protocol
from mi_deep.training.choices import choose_model, choose_recipe, choose_signal
from mi_deep.training.lightning.trainer import trainer_settings

FILES = {
    "data/cohort": "defaults: [simulated]\nsubjects: [7]\nruns: [1]",
    "data/made": "_target_: own_recordings.noise\nseconds: 30",
    "signal/cap": "notch: 50",
    "model/slim": "defaults: [eegnet]\nn_filters: 2",
    "recipe/gentle": "pretrain: {lr: 1e-4}",
    "protocol/halves": "defaults: [subjects]\nfolds: 2",
    "logger/table": "_target_: lightning.pytorch.loggers.CSVLogger\nsave_dir: tables",
    "callbacks/timer": "_target_: lightning.pytorch.callbacks.Timer\nduration: {minutes: 5}",
    "experiment/study": (
        "# @package _global_\ndefaults:\n  - override /model: slim\n  - override /data: cohort\n"
        "seed: 3\nmodel: {dropout: 0.1}"
    ),
}
RECORDINGS = """\
from mi_deep.data import simulated

def noise(seconds):
    return simulated((seconds,), runs=(1,))
"""


@pytest.fixture
def conf(tmp_path, monkeypatch):
    folder = tmp_path / "мои [1], it's"
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.yaml").write_text(text, encoding="utf-8")
    (folder / "own_recordings.py").write_text(RECORDINGS, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # so that the path is put back
    return folder


@pytest.mark.parametrize("by_name", [False, True])
def test_every_group_takes_an_own_file(conf, by_name):
    chosen = [name.split("/") for name in FILES if name not in ("experiment/study", "data/made")]
    words = [f"{g}={name}" if by_name else f"{g}={conf / g / name}.yaml" for g, name in chosen]
    config = compose_config("evaluate", [*words, "model.depth=1", *["-cd", str(conf)] * by_name])
    arguments = job_arguments("evaluate", config)
    assert [run.subject for run in dataset(config).runs] == ["7"]
    assert choose_signal(signal_choice(config)) == choose_signal({"notch": 50})
    assert choose_model(config.choice("model")) == choose_model({"n_filters": 2, "depth": 1})
    assert choose_recipe(arguments["recipe"]) == choose_recipe({"pretrain": {"lr": 0.0001}})
    protocol = choose_protocol(config.choice("protocol"))
    assert protocol == choose_protocol({"preset": "subjects", "folds": 2})
    assert arguments["trainer"]["logger"][0]["save_dir"] == "tables"
    assert arguments["trainer"]["callbacks"][0]["duration"] == {"minutes": 5}


def test_an_experiment_chooses_among_own_files_and_overrides_outrank_it(conf):
    (conf / "experiment/study.yaml").write_text(FILES["experiment/study"], encoding="utf-8-sig")
    config = compose_config("train", [f"--config-dir={conf}", "experiment=study", "data=made"])
    assert choose_model(config.choice("model")) == choose_model({"n_filters": 2, "dropout": 0.1})
    assert (config["seed"], dataset(config).runs[0].subject) == (3, "30")


def test_an_experiment_may_simply_name_its_choices(conf):
    text = "defaults: [feet]\nmodel: model/slim.yaml\ncallbacks: [early_stopping, lr_monitor]\n"
    (conf / "short.yaml").write_text(text + "out: runs/${model.n_filters}", encoding="utf-8")
    config = compose_config("train", [f"experiment={conf}/short.yaml"])
    assert (config["out"], list(config["callbacks"])) == (
        "runs/2",
        ["early_stopping", "lr_monitor"],
    )
    assert config["data"] == compose_config("train", ["experiment=feet"])["data"]


def test_a_primary_config_serves_commands_with_and_without_groups(conf):
    (conf / "a.yaml").write_text("defaults: [train, {model: slim}, _self_]\nseed: 2", "utf-8")
    config = compose_config("train", ["--config-dir", str(conf), "--config-name", "a"])
    assert (config["seed"], config["model"]["n_filters"]) == (2, 2)
    (conf / "b.yaml").write_text("decoder: motor\nstep: 0.1", "utf-8")
    typed = compose_config("online", ["decoder=motor", "step=0.1"])
    assert compose_config("online", [f"--config-name={conf}/b.yaml"]) == typed


def test_a_defaults_list_names_own_files_as_the_command_line_does(conf):
    files = {
        "model/slimmer": "defaults: [slim]\ndepth: 1",
        "callbacks/early_stopping": "defaults: [early_stopping]\nearly_stopping: {patience: 3}",
        "callbacks/usual": "defaults: [early_stopping, lr_monitor]",
        "experiment/pilot/short": "defaults: [{override /callbacks: usual}]",
        "train": "defaults: [{model: slimmer}]\nseed: 5",
        "today": "defaults: [train, {experiment: pilot/short}]",
    }
    for name, text in files.items():
        (conf / name).parent.mkdir(exist_ok=True)
        (conf / f"{name}.yaml").write_text(text, encoding="utf-8")
    slimmer = choose_model({"n_filters": 2, "depth": 1})
    assert choose_model(conf / "model/slimmer.yaml") == slimmer
    config = compose_config("train", [f"--config-name={conf}/today.yaml"])
    assert (choose_model(config.choice("model")), config["seed"]) == (slimmer, 5)
    stopping, _ = job_arguments("train", config)["trainer"]["callbacks"]
    assert (stopping["monitor"], stopping["patience"]) == ("val_loss", 3)


def test_a_sweeps_glob_sees_own_files(conf, capsys):
    assert main(["train", "-m", f"-cd={conf}", "signal=glob(ca*)", *DATA_OVERRIDES, "--cfg"]) == 0
    assert capsys.readouterr().out.startswith("signal-cap: ")


def test_python_takes_the_nodes_of_a_users_config(conf):
    theirs = OmegaConf.create(
        {
            "low": 4,
            "signal": {"band": ["${low}", 40]},
            "model": {"preset": "ensemble", "members": ["mdm", {"preset": "csp"}]},
            "trainer": {"callbacks": ["lr_monitor", str(conf / "callbacks/timer.yaml")]},
        }
    )
    assert choose_signal(theirs.signal).band == (4, 40)
    assert choose_model(theirs.model) == choose_model(OmegaConf.to_container(theirs.model))
    monitor, timer = trainer_settings(theirs.trainer)["callbacks"]
    assert (monitor["logging_interval"], timer["duration"]) == ("epoch", {"minutes": 5})


def test_python_takes_files_too_even_inside_a_users_hydra(conf):
    (conf / "theirs.yaml").write_text("answer: 42", encoding="utf-8")
    with initialize_config_dir(str(conf), version_base="1.3"):
        assert choose_model(conf / "model/slim.yaml").options["n_filters"] == 2
        assert compose("theirs").answer == 42


@pytest.mark.parametrize(
    ("group", "text", "message"),
    [
        ("model", "width: 3", "needs a line '_target_"),
        ("model", "defaults: [eegnt]", "Did you mean eegnet"),
        ("model", "defaults: [own.yaml]", "Remove the loop"),
        ("model", "defaults: [eegnet]\ndropuot: 0", "Did you mean dropout"),
        ("model", "just words", "'key: value' lines"),
        ("model", "a: [", "not YAML"),
        ("data", "path: eeg", r"defaults: \[files\]"),
        ("experiment", "sed: 1", "Did you mean seed"),
        ("experiment", "model: [mdm, csp]", "Only evaluate"),
        ("experiment", "hydra: {run: {dir: x}}", "command line"),
        ("callbacks", "patience: 3", "belongs to no object"),
    ],
)
def test_a_mistake_in_an_own_file_is_explained(conf, capsys, group, text, message):
    Path("own.yaml").write_text(text, encoding="utf-8")
    assert main(["train", f"{group}=own.yaml"]) == 1
    assert re.search(message, capsys.readouterr().err)


@pytest.mark.parametrize(
    "words",
    [
        ["train", "model=ensemble", "model.members=[mdm,{preset:csp,weight:2}]", "score=false"],
        ["evaluate", "model=[fbcsp,tangent]", "protocol=repeated", "protocol.repeats=2", "seed=5"],
        ["evaluate", "base=motor-tangent", "model=mdm"],
        ["finetune", "base=motor-tangent", "signal.window=[0,2]", "score=false"],
        ["tune", "signal.band=[8,30]", "search.trims=0", "search.features=[mdm]"],
    ],
)
def test_a_run_repeats_from_its_config(conf, words):
    assert main([*words, *DATA_OVERRIDES, "report=false", "out=first"]) == 0
    assert main([words[0], "--config-name", "first", "report=false", "out=again"]) == 0
    compared = {"decoder.onnx", "metrics.json", "predictions.csv", "run.json"}
    first, again = (
        {file.name: file.read_bytes() for file in Path(run).iterdir() if file.name in compared}
        for run in ("first", "again")
    )
    assert first == again != {}


def test_a_released_config_is_read_and_another_jobs_is_refused():
    released = Path(__file__).parents[1] / "released/1/run"
    config = compose_config("finetune", [f"--config-name={released}", "data=simulated"])
    assert (config["signal"]["window"], config["trainer"]["max_epochs"]) == ([0.5, 1.5], 3)
    with pytest.raises(MiDeepError, match="made in Python"):
        compose_config("finetune", [f"--config-name={released}"])
    with pytest.raises(MiDeepError, match="of a finetune run"):
        compose_config("train", [f"--config-name={released}"])
