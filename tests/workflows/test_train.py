import pytest

from mi_deep import MiDeepError, export, finetune, train
from mi_deep.data import simulated
from mi_deep.workflows import train as workflow

QUICK = {"score": False, "report": False}


def person(subject):
    return simulated((subject,), runs=(1,), trials=4, channels=("C3", "Cz", "C4"))


@pytest.fixture
def base(tmp_path):
    return train(person(1), model="tangent", out=tmp_path / "base", **QUICK).folder


def test_fine_tuning_does_not_resume_from_a_base_that_was_replaced(base, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(workflow, "save_decoder", interrupt)
        with pytest.raises(KeyboardInterrupt):
            finetune(base, person(2), out=tmp_path / "run", **QUICK)
    train(person(1), model="mdm", out=base, overwrite=True, **QUICK)
    assert finetune(base, person(2), out=tmp_path / "run", **QUICK).metrics["model"] == "mdm"


def test_fine_tuning_takes_no_signal_preset(base, tmp_path):
    with pytest.raises(MiDeepError, match="from the base"):
        finetune(base, person(2), signal="broadband", out=tmp_path / "run")


def test_export_replaces_nothing_but_a_decoder(base):
    weights = (base / "weights.npz").read_bytes()
    with pytest.raises(MiDeepError, match="no decoder"):
        export(base, out=base / "weights.npz")
    assert (base / "weights.npz").read_bytes() == weights


def test_export_to_the_home_folder(base, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    export(base, out="~/mine.onnx")
    assert (tmp_path / "home" / "mine.onnx").is_file()
