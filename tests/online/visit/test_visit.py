"""Whole visits over real LSL: through a browser, and with a fit that fails."""

import http.client
import itertools
import os
import re
import shutil
from contextlib import closing, contextmanager
from functools import partial
from urllib.parse import urlsplit

import numpy as np
import pytest
from failing_fits import copy_decoder, die
from live_rig import (
    CHANNELS,
    PATIENCE,
    WINDOW,
    Headset,
    Listener,
    Running,
    command,
    unique,
    wait_for,
)
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

from mi_deep import Decoder
from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.errors import MiDeepError
from mi_deep.online.decoding.live_decoder import LiveDecoder
from mi_deep.online.decoding.settings import DecodingSettings
from mi_deep.online.live_run import LiveRun, LiveSettings
from mi_deep.online.operator.page.settings import PageSettings
from mi_deep.online.saving.recorder import Destination
from mi_deep.online.streams.choice import StreamChoice
from mi_deep.online.streams.lsl import LslSettings
from mi_deep.online.visit.conductor import Conductor
from mi_deep.online.visit.course import Plan
from mi_deep.online.visit.history import past_visits
from mi_deep.online.visit.paradigm import Cue, Paradigm, Phase
from mi_deep.workflows.visit import VisitSettings, prepare_visit

MARKUP = "<b>Left</b> hand"
BACKGROUND = np.random.default_rng(0)
ONE_TRIAL_EACH = (
    "paradigm.trials=1", "paradigm.feedback_trials=1", "paradigm.lead_in=0", "paradigm.prepare=0",
    "paradigm.rest=[0,0]",
)  # fmt: skip
BROWSER_FLAGS = (
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--window-size=1100,700",
)  # fmt: skip


def brisk(trials, feedback_trials):
    classes = (Cue("left", MARKUP, "←"), Cue("right", "Right hand", "→"))
    return Paradigm("brisk", classes, (Phase(0.8),), WINDOW, trials, feedback_trials, lead_in=0.3)


def settings(name, prefix, page=None, learn=False):
    source, decoding = StreamChoice(name, timeout=PATIENCE), DecodingSettings(learn=learn)
    return LiveSettings(source, decoding, LslSettings(prefix=prefix), page)


def with_background(samples, stamps):
    """Electrodes share a background, and none falls all but silent when its rhythm does."""
    return [(samples + BACKGROUND.normal(0, 15, len(stamps)), stamps)]


@contextmanager
def participant_of(session, name):
    with closing(Headset(name)) as headset, Running(session) as running:
        headset.imagining, headset.fault = lambda: session.status.screen.imagining, with_background
        yield headset, running


@pytest.fixture(scope="module")
def browser():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("chromium and chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*BROWSER_FLAGS, *["--no-sandbox"] * is_root):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def shown(browser, name):
    return browser.find_element(By.ID, name)


def until(browser, name, text, seconds=PATIENCE):
    """Asked seldom, because each question costs the browser what a cue does."""
    wait = WebDriverWait(browser, seconds, poll_frequency=0.2)
    wait.until(lambda _: text in shown(browser, name).text, f"#{name} never said {text}")


def press(browser, key):
    webdriver.ActionChains(browser).send_keys(key).perform()


def electrode(browser, name):
    return browser.find_element(By.CSS_SELECTOR, f"button[data-name={name}]")


def test_the_page_leads_from_calibration_through_an_open_fit_to_a_summary(
    browser, quick_run, tmp_path
):
    name, prefix = unique("eeg"), unique("out")
    visit = VisitSettings(
        "01", "1", tmp_path, base=str(quick_run), signal={"band": [7, 28]}, runs=2, autostart=False
    )
    live = settings(name, prefix, PageSettings(browser=False))
    with (
        prepare_visit(visit, brisk(6, 6), live) as session,
        participant_of(session, name) as (headset, running),
    ):
        status, cues = session.status, Listener(f"{prefix}-markers")
        browser.get(wait_for(lambda: session.address))
        until(browser, "quality", "8 of 8 good")
        until(browser, "instructions", "keep your eyes on the dot")
        electrode(browser, "CPz").click()
        until(browser, "faults", "CPz left out")
        shown(browser, "start").click()
        until(browser, "text", MARKUP)
        assert browser.get_log("browser") == []

        browser.get("about:blank")
        wait_for(lambda: running.told("page has been closed") and status.paused)
        browser.get(session.address)
        until(browser, "pause", "Resume")
        shown(browser, "pause").click()

        wait_for(lambda: status.stage == "Before run 2 of 2", 3 * PATIENCE)
        until(browser, "account", "of 12 held-out trials right, which is better than guessing")
        until(browser, "account", "7 electrodes: FC3, FC4, C3, Cz, C4, CP3, CP4.")
        press(browser, " ")
        until(browser, "summary", "of 12 cues: better than guessing")
        shown(browser, "finish").click()
        until(browser, "state", "Finished and saved")
        sent = headset.samples()

    fitted = Decoder.load(tmp_path / "derivatives/mi-deep/sub-01/ses-1/decoder-01")
    assert (fitted.window, fitted.metadata.provenance["signal"]["band"]) == (WINDOW, [7, 28])
    runs = [read_recording(path, ReadOptions()) for path in sorted(tmp_path.rglob("*.vhdr"))]
    saved = np.hstack([run.samples for run in runs])
    np.testing.assert_allclose(saved, sent[:, : status.n_samples], atol=1e-4)
    starts = np.cumsum([0, runs[0].samples.shape[1]])
    marked = [
        (start + m.sample, m.text)
        for start, run in zip(starts, runs, strict=True)
        for m in run.markers
    ]
    published = zip((cues.heard()[1] - headset.began) * headset.sfreq, cues.texts(), strict=True)
    expected = [(pytest.approx(at, abs=0.51), text) for at, text in published if "/" not in text]
    assert [marker for marker in marked if "/" not in marker[1]] == expected
    assert len(expected) == 24


def test_a_visit_by_keyboard_goes_on_through_steady_loss_and_a_dying_electrode(
    browser, quick_run, tmp_path
):
    chunks, dead = itertools.count(), []

    def fault(samples, stamps):
        ((samples, _),) = with_background(samples, stamps)
        samples[dead] = 0
        lost = 2 * (next(chunks) % 40 == 39)
        return [(samples[:, lost:], stamps[lost:])]

    name = unique("eeg")
    visit = VisitSettings("01", "1", tmp_path, base=str(quick_run), runs=1, autostart=False)
    live = settings(name, unique("out"), PageSettings(browser=False), learn=True)
    with (
        prepare_visit(visit, brisk(1, 3), live) as session,
        participant_of(session, name) as (headset, running),
    ):
        status, headset.fault = session.status, fault
        browser.get(wait_for(lambda: session.address))
        until(browser, "practice", "Practice")
        press(browser, "t")
        wait_for(lambda: status.stage.startswith("Practice"))
        wait_for(lambda: status.screen.waits_for)
        until(browser, "start", "Start run")
        assert (status.results, status.n_commands, status.n_learnt) == ([], 0, 0)
        press(browser, " ")
        wait_for(lambda: len(status.results) >= 4)
        dead.append(CHANNELS.index("FC4"))
        until(browser, "another", "Another run")
        until(browser, "faults", "FC4 flat, rebuilt")
        until(browser, "loss", "%")
        press(browser, "a")
        until(browser, "start", "Start run")
        press(browser, " ")
        until(browser, "summary", "FC4 flat")
        shown(browser, "finish").send_keys(Keys.ENTER)
        wait_for(lambda: not running.is_alive())

    ((file, summary),) = past_visits(tmp_path)
    assert [run["trials"] for run in summary["runs"]] == [6, 6]
    assert summary["runs"][1]["correct"] >= 5
    assert summary["signal"]["gaps"] == 0 < summary["signal"]["lost_share"]
    assert Decoder.load(file.parent / summary["decoder"]).channels == list(CHANNELS)
    events = "".join(path.read_text("utf-8") for path in tmp_path.rglob("*_events.tsv"))
    assert events.count("repair/electrode/FC4/flat") == 1
    assert events.count("repair/loss/2") == pytest.approx(status.n_lost / 2, abs=1)


def test_the_synthetic_board_reaches_the_summary(browser, tmp_path):
    pytest.importorskip("brainflow")
    words = ["subject=01", f"out={tmp_path}", f"lsl.prefix={unique('out')}", *ONE_TRIAL_EACH]
    with command("record", "board=synthetic", "browser=false", "autostart=false", *words) as record:
        browser.get(next(line.split()[-1] for line in record.stdout if "The page is at" in line))
        until(browser, "start", "Start run")
        shown(browser, "start").click()
        until(browser, "summary", "The signal was simulated")
        shown(browser, "finish").click()
        until(browser, "state", "Finished and saved")
        assert record.wait(PATIENCE) == 0
    assert "Recording" not in browser.find_element(By.TAG_NAME, "body").text
    browser.get(next(tmp_path.rglob("visit-01.html")).as_uri())
    assert "Calibration" in browser.find_element(By.TAG_NAME, "table").text


def test_a_second_simulated_visit_starts_from_the_first_and_neither_loads_a_heavy_library(tmp_path):
    def visit(session):
        words = [f"session={session}", f"out={tmp_path}", f"lsl.prefix={unique('out')}", "runs=1"]
        words += ["subject=01", "base=motor", "learn=true", "simulate=true", *ONE_TRIAL_EACH]
        with command("record", *words, python=["-Ximporttime"]) as record:
            output = record.communicate(timeout=2 * PATIENCE)[0]
        assert record.returncode == 0, output
        imported = set(re.findall(r"^import time:.*\| +(\w+)", output, re.MULTILINE))
        assert not imported & {"torch", "scipy", "mne", "sklearn", "jinja2", "matplotlib"}
        assert output.index("is aligning") < output.index("is ready") < output.index("trial 1 of")
        return output

    assert "The shipped decoder motor" in visit("a")
    assert "Going on from this person's decoder" in visit("b")
    (file, first), (_, second) = past_visits(tmp_path)
    assert (first["started_from"], first["scored"]) == ("motor", 2)
    assert (second["started_from"], second["scored"]) == (str(file.parent / "decoder-01"), 2)


@pytest.fixture
def recording_session(tmp_path):
    def make(fit, runs, decoder=None, page=None):
        name, prefix = unique("eeg"), unique("out")
        session = LiveRun(settings(name, prefix, page))
        if decoder:
            session.decode_with(LiveDecoder(decoder, "first"))
        plan = Plan(runs, tmp_path / "decoders", fit)
        session.record(Conductor(brisk(1, 1), Destination(tmp_path, "01", "brisk"), plan, False))
        return session, name, prefix

    return make


def ask(session, action):
    waiting = wait_for(lambda: session.status.screen.waits_for and session.status.screen)
    session.controls.act(action)
    wait_for(lambda: session.status.screen is not waiting)


def test_a_failed_refit_keeps_the_decoder_and_a_good_one_takes_over_without_a_gap(
    recording_session, quick_run, tmp_path
):
    later = tmp_path / "later"
    fit = partial(copy_decoder, later)
    session, name, prefix = recording_session(fit, 2, Decoder.load(quick_run))
    with participant_of(session, name) as (_, running):
        probabilities = Listener(f"{prefix}-probabilities")
        ask(session, "go")
        ask(session, "refit")
        wait_for(lambda: running.told("refit failed") and running.told("FileNotFoundError"))
        assert session.status.decoder == "first"
        shutil.copytree(quick_run, later)
        ask(session, "refit")
        wait_for(lambda: session.status.decoder.endswith("decoder-01"))
        predictions = session.status.n_predictions
        wait_for(lambda: session.status.n_predictions > predictions + 3)
    assert np.diff(probabilities.heard()[1]).max() < WINDOW[1] - WINDOW[0]


def test_a_fit_that_dies_leaves_the_recording_and_an_error(recording_session, tmp_path):
    session, name, _ = recording_session(die, 1)

    def visit():
        with participant_of(session, name) as (_, running):
            ask(session, "go")
            wait_for(lambda: "The fit failed" in session.status.summary)
            ask(session, "go")
            wait_for(lambda: not running.is_alive())

    with pytest.raises(MiDeepError, match=r"recording is saved.*code 7"):
        visit()
    markers = read_recording(min(tmp_path.rglob("*.vhdr")), ReadOptions()).marker_counts()
    assert markers["left"] == markers["right"] == 1


def test_a_summary_that_cannot_be_saved_says_so(recording_session, tmp_path):
    session, name, _ = recording_session(None, 1)
    (tmp_path / "decoders").write_text("in the way", "utf-8")
    with participant_of(session, name) as (_, running):
        ask(session, "go")
        wait_for(lambda: session.status.stage.endswith("trial 2 of 2"))
    assert "is not saved. Cannot write" in session.status.summary
    assert "Saved as" not in session.status.summary
    assert not running.told("The summary of this visit is")


def test_other_sites_can_neither_read_nor_drive_the_page(recording_session):
    session, name, _ = recording_session(None, 1, page=PageSettings(browser=False))

    def answer(method, path, **headers):
        with closing(http.client.HTTPConnection(address.netloc, timeout=PATIENCE)) as connection:
            connection.request(method, path, headers=headers)
            with connection.getresponse() as reply:
                assert "Access-Control-Allow-Origin" not in reply.headers
                return reply.status

    with participant_of(session, name):
        address = urlsplit(wait_for(lambda: session.address))
        assert address.hostname == "127.0.0.1"
        assert answer("GET", "/") == answer("GET", "/signal") == answer("POST", "/x/stop") == 403
        assert answer("GET", f"{address.path}signal", Host=f"example.test:{address.port}") == 403
        assert answer("POST", f"{address.path}stop", Origin="http://example.test") == 403
        assert (
            answer("GET", f"{address.path}stop") == answer("GET", f"{address.path}views.py") == 404
        )
        assert answer("POST", f"{address.path}leave-out/Nowhere") == 404
        assert not session.status.stopping
        assert answer("POST", f"{address.path}stop", Origin=f"http://{address.netloc}") == 200
        assert session.status.stopping


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"base": "motr"}, "motr does not exist"),
        ({"model": "tangnet"}, "Did you mean tangent"),
        ({"base": "motor", "signal": {"bnad": 1}}, "Did you mean band"),
        ({"base": "motor", "signal": {"window": [0, 9]}}, "end within the trial"),
    ],
)
def test_a_mistake_shows_before_anybody_is_cued(tmp_path, changes, message):
    visit = VisitSettings("01", out=tmp_path, **changes)
    with (
        pytest.raises(MiDeepError, match=message),
        prepare_visit(visit, brisk(1, 1), LiveSettings()),
    ):
        pass
