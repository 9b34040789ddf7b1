import csv
import json

import pytest

from mi_deep import Decoder, MiDeepError, tune
from mi_deep.cli.main import main
from mi_deep.data.sources.simulated import simulated

SMALL = {"bands": [[8, 30], "mu"], "trims": [0], "features": ["tangent"], "heads": ["logistic"]}


def rows(file):
    return list(csv.DictReader(file.read_text(encoding="utf-8").splitlines()))


def test_command_writes_the_winner_the_gains_and_the_pairs(tmp_path, capsys):
    arguments = [
        "tune",
        "data.subjects=[1]",
        "data.classes=[left,right,feet]",
        "data.trials=8",
        "signal.window=[0.5,3.5]",
        "search.bands=[[8,30],[40,60]]",
        "search.trims=[0]",
        "search.features=[csp]",
        "search.heads=[lda,bayes]",
        "search.threshold=0.6",
        f"out={tmp_path}",
    ]
    assert main(arguments) == 0
    metrics = json.loads((tmp_path / "metrics.json").read_text(encoding="utf-8"))
    assert metrics["n_trials"] == 72
    assert metrics["accuracy"] > 0.5
    assert metrics["kappa"] == pytest.approx((metrics["accuracy"] - 1 / 3) / (2 / 3))
    decoder = Decoder.load(tmp_path / "decoder.onnx")
    assert decoder.metadata.provenance["signal"]["band"] == [8, 30]
    assert {row["factor"] for row in rows(tmp_path / "search" / "factors.csv")} == {"band", "head"}
    assert len(rows(tmp_path / "search" / "candidates.csv")) == 4
    assert [row["n_trials"] for row in rows(tmp_path / "search" / "pairs.csv")] == ["48"] * 3
    assert "Gain of each factor" in (tmp_path / "report.html").read_text(encoding="utf-8")
    commands = metrics["search"]["subjects"]["1"]["commands"]
    assert len(commands) >= 2
    assert f"Command set: {', '.join(commands)}" in capsys.readouterr().out


def test_each_person_gets_a_decoder_and_overwriting_leaves_none_behind(tmp_path):
    signal = {"window": [0.5, 2.5]}
    result = tune(
        simulated((1, 2), trials=5), search=SMALL, signal=signal, out=tmp_path, report=False
    )
    for found in result.metrics["search"]["subjects"].values():
        assert Decoder.load(tmp_path / found["decoder"]).classes == ["left", "right"]
    assert len(list(tmp_path.rglob("decoder.onnx"))) == 2
    alone = simulated((1,), trials=5)
    with pytest.raises(MiDeepError, match="overwrite=true"):
        tune(alone, search=SMALL, out=tmp_path)
    tune(alone, search=SMALL, signal=signal, out=tmp_path, overwrite=True, report=False)
    assert list(tmp_path.rglob("decoder.onnx")) == [tmp_path / "decoder.onnx"]
