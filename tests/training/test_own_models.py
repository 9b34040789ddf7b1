import json
import pickle
import shutil
import sys

import numpy as np
import own_networks
import pytest
import torch
from training_support import DATA, DATA_OVERRIDES, small_trials

import mi_deep
from mi_deep import own_code
from mi_deep.cli.main import main
from mi_deep.data import simulated
from mi_deep.data.trials import load_trials
from mi_deep.errors import MiDeepError
from mi_deep.models import EEGNet
from mi_deep.training import own_models
from mi_deep.training.choices import choose_model, choose_recipe, choose_signal
from mi_deep.training.export import export_decoder
from mi_deep.training.fitting import fine_tune, fit
from mi_deep.training.learner import FitSettings

SHORT = FitSettings(choose_recipe("quick"), trainer={"max_epochs": 2})
QUICK = [*DATA_OVERRIDES, "trainer.max_epochs=2", "score=false", "report=false"]
NETWORK = """\
from pathlib import Path
from own_networks import Power

Path(__file__).with_name("imported").touch()

class LabNet(Power):
    pass
"""


def changed(before, after):
    old, new = before.learner.state(), after.learner.state()
    return {name for name in old if not np.array_equal(old[name], new[name])}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A folder with a network beside its YAML file, and a way to forget it as a new process has."""
    (tmp_path / "nets").mkdir()
    (tmp_path / "nets/lab_net.py").write_text(NETWORK, encoding="utf-8")
    (tmp_path / "nets/lab.yaml").write_text("_target_: lab_net.LabNet\nwidth: 3", encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    path = list(sys.path)

    def forget():
        sys.modules.pop("lab_net", None)
        sys.path[:] = path
        for known in (own_models._trusted, own_code._folders, own_code._in_use):
            known.clear()
        (tmp_path / "nets/imported").unlink(missing_ok=True)

    yield forget
    forget()


@pytest.mark.parametrize(
    "model",
    [
        own_networks.Power,
        own_networks.Wider,
        own_networks.Bare,
        own_networks.lazy,
        {"_target_": "own_networks.Power", "activation": {"_target_": "torch.nn.ELU"}},
        {"_target_": "own_networks.Power", "_partial_": True, "_convert_": "all"},
        {"preset": "ensemble", "members": ["mdm", {"_target_": own_networks.Power, "weight": 2}]},
    ],
)
def test_it_is_pretrained_moved_to_another_headset_and_exported(model):
    base = fit(small_trials(), choose_model(model), SHORT)
    other = {"channels": ("C3", "C4"), "classes": ("a", "b", "rest"), "runs": (1,), "trials": 4}
    trials = load_trials(simulated((2,), **other), choose_signal("motor"))
    tuned = fine_tune(base, trials, SHORT)
    _, decoder = export_decoder(tuned, trials.windows())
    assert decoder.classify(trials.windows()).shape == (12, 3)


def test_options_reach_it_and_objects_among_them_are_built():
    options = {"width": 7, "activation": {"_target_": "torch.nn.ELU", "alpha": 0.5}}
    model = choose_model({"_target_": own_networks.Power, **options})
    network = fit(small_trials(), model, SHORT).learner.network
    assert (network.last.in_features, network.activation.alpha) == (7, 0.5)


def test_the_first_stage_trains_the_layer_that_runs_last_and_frozen_weights_stay():
    base = fit(small_trials(), choose_model(own_networks.FixedFilter), SHORT)
    head_only = FitSettings(choose_recipe({"finetune": {"epochs": 0}}))
    assert changed(base, fine_tune(base, small_trials(), head_only)) == {"last.weight", "last.bias"}
    moved = changed(base, fine_tune(base, small_trials(), SHORT))
    assert moved == {"last.weight", "last.bias", "norm.weight", "norm.bias"}


def test_our_own_class_is_our_preset_and_two_nameless_classes_stay_apart():
    assert choose_model(EEGNet) == choose_model({"_target_": "mi_deep.models.EEGNet"})
    assert choose_model(EEGNet) == choose_model("eegnet")
    makers = [
        lambda n_chans, n_outputs, w=w: own_networks.Power(n_chans, n_outputs, w) for w in (2, 3)
    ]
    assert [model.kind for model in [choose_model(maker) for maker in makers]] == makers


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"_target_": "own_networks.Powr"}, "Cannot import own_networks.Powr from .*own_networks"),
        ({"_target_": "absent.Net"}, "no absent.py"),
        ({"_target_": "Net"}, "module.Name"),
        ({"_target_": own_networks.Power, "widht": 2}, "Did you mean width"),
        ({"_target_": own_networks.Power, "n_chans": 2}, "comes from the data"),
        ({"_target_": own_networks.Power, "activation": torch.nn.ELU()}, "stored with the run"),
        (own_networks.Power(3, 2), "Give the class"),
        (own_networks.three_outputs, r"to logits \(3, 2\), but it gives \(3, 3\)"),
        (own_networks.Squeezed, r"to logits \(1, 2\), but it gives \(2,\). .*squeeze"),
        (own_networks.needs_more, "depth.*model.NAME="),
        ({"_target_": "collections.OrderedDict"}, "must be a torch.nn.Module"),
    ],
)
def test_a_mistake_is_explained(model, message):
    with pytest.raises(MiDeepError, match=message):
        fit(small_trials(), choose_model(model), SHORT)


def test_a_run_folders_code_is_imported_only_when_the_user_says_so(lab, tmp_path, capsys):
    assert main(["train", "model=nets/lab.yaml", *QUICK, "out=pool"]) == 0
    lab()
    evaluate = ["evaluate", "base=pool", *DATA_OVERRIDES, "trainer.max_epochs=1", "report=false"]
    commands = [["finetune", "base=pool", *QUICK], ["export", "run=pool"], evaluate]
    for words in commands:
        assert main(words) == 1
        assert "(lab_net.LabNet)" in capsys.readouterr().err
    assert mi_deep.Decoder.load("pool").classify(small_trials().windows()).shape == (40, 2)
    assert not (tmp_path / "nets/imported").exists()
    for words in commands:
        assert main([*words, "trust_code=true"]) == 0
        assert (tmp_path / "nets/imported").exists()
        lab()


def test_trusting_a_class_does_not_trust_other_code_that_a_run_hands_it(lab, tmp_path):
    settings = {"trainer": {"max_epochs": 0}, "score": False, "report": False, "out": "run"}
    mi_deep.train(simulated(**DATA), model=own_networks.Power, **settings)
    assert mi_deep.export("run").is_file()
    stored = json.loads((tmp_path / "run/run.json").read_bytes())
    stored["model"]["options"]["activation"] = {"_target_": "nets.lab_net.LabNet"}
    (tmp_path / "run/run.json").write_text(json.dumps(stored), encoding="utf-8")
    with pytest.raises(MiDeepError, match="trust_code=true"):
        mi_deep.export("run")
    stored["model"] = {"preset": "nets/lab.yaml", "options": {}}
    (tmp_path / "run/run.json").write_text(json.dumps(stored), encoding="utf-8")
    with pytest.raises(MiDeepError, match="Unknown model"):
        mi_deep.export("run")
    assert not (tmp_path / "nets/imported").exists()


def test_two_modules_of_one_name_are_not_taken_for_each_other(lab, tmp_path):
    shutil.copytree(tmp_path / "nets", tmp_path / "newer")
    choose_model("nets/lab.yaml")
    with pytest.raises(MiDeepError, match=r"newer.lab_net\.py or in .*nets.lab_net\.py"):
        choose_model("newer/lab.yaml")
    assert choose_model("nets/lab.yaml").kind.__name__ == "LabNet"


def test_a_folder_with_the_modules_name_does_not_hide_it(lab, tmp_path):
    (tmp_path / "conf/lab_net").mkdir(parents=True)  # as conf/model is to model.py
    shutil.move(tmp_path / "nets/lab.yaml", tmp_path / "conf")
    shutil.move(tmp_path / "nets/lab_net.py", tmp_path)
    assert choose_model("conf/lab.yaml").kind.__name__ == "LabNet"


def test_a_worker_process_inherits_the_trust(lab):
    sent = pickle.dumps(choose_model("nets/lab.yaml"))
    lab()
    assert pickle.loads(sent).kind.__name__ == "LabNet"


def test_an_override_names_it_and_the_run_repeats_from_its_config(lab, tmp_path):
    words = ["model._target_=nets.lab_net.LabNet", "model.width=5", "seed=4"]
    assert main(["train", *words, *QUICK, "out=first"]) == 0
    assert main(["train", "--config-name", "first/config.yaml", "report=false", "out=again"]) == 0
    first, again = ((tmp_path / run / "decoder.onnx").read_bytes() for run in ("first", "again"))
    assert first == again
    assert np.load(tmp_path / "first/weights.npz")["model/last.weight"].shape == (2, 5)
    for name in ("nets.lab_net", "nets"):
        del sys.modules[name]
