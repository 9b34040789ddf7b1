"""The summary of a visit, and the decoder that the next one takes from it."""

import json
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from mi_deep.online.decoding.montage import montage_warnings
from mi_deep.online.decoding.settings import DecodingSettings
from mi_deep.online.live_run import LiveSettings
from mi_deep.online.saving.recorder import Destination
from mi_deep.online.status import Account, CueResult, Status
from mi_deep.online.visit.history import DERIVATIVES, past_visits
from mi_deep.online.visit.paradigm import Cue, Paradigm, Phase
from mi_deep.online.visit.summary import Summary, beats_chance
from mi_deep.workflows.visit import VisitSettings, prepare_visit

MARKUP = "<script>alert(1)</script>"


def paradigm(name="task"):
    return Paradigm(name, (Cue("left"), Cue("right")), (Phase(4.0),), (0.5, 3.5), 1, 1)


def leave_summary(root, session, decoder=None, subject="01", task="task", simulated=False):
    destination, status = Destination(root, subject, "task", session, simulated), Status()
    summary = Summary(root / DERIVATIVES / destination.visit, destination, paradigm(task), status)
    status.results = [CueResult(0, "left", guess, {}) for guess in ["left"] * 9 + ["right", None]]
    status.account, status.troubled = Account(MARKUP, (MARKUP,), (MARKUP,)), {MARKUP: "flat"}
    status.rate_advice = "Pass sfreq=125."
    summary.add_run(feedback=True, trials=11, complete=True)
    if decoder:
        summary.decoder = root / DERIVATIVES / destination.visit / "decoder-01"
        shutil.copytree(decoder, summary.decoder)
    summary.save()
    return summary


def starting_point(root, **changes):
    live = LiveSettings(decoding=DecodingSettings(learn=True))
    with prepare_visit(VisitSettings("01", out=root, **changes), paradigm(), live) as live_run:
        return live_run._chosen.name, " ".join(text for _, text in live_run.status.notices)


@given(st.integers(1, 1500), st.floats(0, 1), st.integers(2, 5))
def test_beating_chance_is_the_exact_binomial_test(scored, share, n_classes):
    correct = round(share * scored)
    test = binomtest(correct, scored, 1 / n_classes, alternative="greater")
    assert beats_chance(correct, scored, n_classes) == (test.pvalue < 0.05)


def test_a_summary_counts_only_scored_cues_keeps_text_as_text_and_replaces_no_other(tmp_path):
    first, second = (leave_summary(tmp_path, "1", task=MARKUP) for _ in range(2))
    assert (first.page.name, second.page.name) == ("visit-01.html", "visit-02.html")
    page = second.page.read_text("utf-8")
    assert "9 of 10 cues: better than guessing" in page
    assert "Across visits" in page
    assert "off its rate. Pass sfreq=125." in page
    assert "<script" not in page
    assert "&lt;script" in page


@pytest.mark.parametrize("change", [{"format_version": 2}, {"scored": "ten"}, {"started": 3}, None])
def test_a_summary_that_cannot_be_read_is_passed_over(tmp_path, caplog, change):
    file = leave_summary(tmp_path, "1").page.with_suffix(".json")
    leave_summary(tmp_path, "2")
    text = file.read_text("utf-8")
    file.write_text(json.dumps(json.loads(text) | change) if change else text[:40], "utf-8")
    assert [summary["session"] for _, summary in past_visits(tmp_path)] == ["2"]
    assert str(file) in caplog.text


def test_a_visit_starts_from_this_persons_latest_whole_decoder_for_the_task(tmp_path, quick_run):
    assert starting_point(tmp_path)[0] == "motor"
    earlier, later = (leave_summary(tmp_path, session, quick_run).decoder for session in "12")
    leave_summary(tmp_path, "3")
    leave_summary(tmp_path, "4", quick_run, subject="011")
    leave_summary(tmp_path, "5", quick_run, task="other")
    leave_summary(tmp_path, "6", quick_run, simulated=True)
    assert starting_point(tmp_path, base="motor")[0] == str(later)
    assert starting_point(tmp_path, decoder="motor")[0] == "motor"
    (later / "decoder.onnx").write_bytes(b"cut")
    name, told = starting_point(tmp_path)
    assert name == str(earlier)
    assert "Passing over the decoder of ses-2" in told


@pytest.mark.parametrize(
    ("channels", "warning"),
    [
        (["TP9", "AF7", "AF8", "TP10"], "over the motor cortex"),
        ([f"Ch{number}" for number in range(1, 16)], "is a 10-20 name"),
        (["FC5", "FC6", "O1", "O2"], None),
    ],
)
def test_a_montage_that_cannot_see_imagery_is_named(channels, warning):
    assert [warning in text for text in montage_warnings(channels)] == [True] * bool(warning)
