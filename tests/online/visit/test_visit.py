"""Whole visits over real LSL: through a browser, and with a fit that fails."""

import http.client
import os
import shutil
from contextlib import closing, contextmanager
from functools import partial
from urllib.parse import urlsplit

import numpy as np
import pytest
from failing_fits import copy_decoder, die
from live_rig import PATIENCE, WINDOW, Headset, Listener, Running, unique, wait_for
from selenium import webdriver
from selenium.webdriver.common.by import By

from mi_deep import Decoder
from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.errors import MiDeepError
from mi_deep.online.live_run import LiveRun, LiveSettings
from mi_deep.online.operator.page.settings import PageSettings
from mi_deep.online.saving.recorder import Destination
from mi_deep.online.streams.connection import StreamChoice
from mi_deep.online.streams.lsl import LslSettings
from mi_deep.online.visit.conductor import Conductor
from mi_deep.online.visit.course import Plan
from mi_deep.online.visit.paradigm import Cue, Paradigm, Phase
from mi_deep.workflows.visit import VisitSettings, prepare_visit

MARKUP = "<b>Left</b> hand"
BROWSER_FLAGS = (
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--window-size=1100,700",
)  # fmt: skip


def brisk(trials, feedback_trials):
    classes = (Cue("left", MARKUP, "←"), Cue("right", "Right hand", "→"))
    return Paradigm("brisk", classes, (Phase(0.8),), WINDOW, trials, feedback_trials, lead_in=0.3)


def settings(name, prefix, page=None):
    return LiveSettings(
        StreamChoice(name, timeout=PATIENCE), lsl=LslSettings(prefix=prefix), page=page
    )


@contextmanager
def participant_of(session, name):
    with closing(Headset(name)) as headset, Running(session) as running:
        headset.imagining = lambda: session.status.screen.imagining
        yield headset, running


@pytest.fixture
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


def test_the_page_leads_from_calibration_to_feedback_above_chance(browser, quick_run, tmp_path):
    def shown(name):
        return browser.find_element(By.ID, name)

    name, prefix = unique("eeg"), unique("out")
    visit = VisitSettings("01", "1", tmp_path, base=str(quick_run), runs=2, autostart=False)
    live = settings(name, prefix, PageSettings(browser=False))
    with (
        prepare_visit(visit, brisk(5, 6), live) as session,
        participant_of(session, name) as (headset, running),
    ):
        status, cues = session.status, Listener(f"{prefix}-markers")
        browser.get(wait_for(lambda: session.address))
        wait_for(lambda: shown("quality").text == "8 of 8 good" and shown("start").is_displayed())
        shown("start").click()
        wait_for(lambda: shown("text").text == MARKUP)
        assert browser.get_log("browser") == []

        browser.get("about:blank")
        wait_for(lambda: running.told("page has been closed") and status.paused)
        browser.get(session.address)
        wait_for(lambda: shown("pausing").text == "Resume")
        shown("pause").click()

        wait_for(lambda: "Before run 2" in shown("stage").text, 3 * PATIENCE)
        webdriver.ActionChains(browser).send_keys(" ").perform()
        wait_for(lambda: "%" in shown("bars").text and "ms" in shown("latency").text)
        wait_for(lambda: "of 12 cues" in shown("summary").text)
        shown("finish").click()
        wait_for(lambda: not running.is_alive())
        assert running.told("above chance")
        sent = headset.samples()

    assert Decoder.load(tmp_path / "derivatives/mi-deep/sub-01/ses-1/decoder-01").window == WINDOW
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
    assert len(expected) == 22


@pytest.fixture
def recording_session(tmp_path):
    def make(fit, runs, decoder=None, page=None):
        name, prefix = unique("eeg"), unique("out")
        session = LiveRun(settings(name, prefix, page))
        if decoder:
            session.decode_with(decoder, "first")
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
            ask(session, "go")
            wait_for(lambda: not running.is_alive())

    with pytest.raises(MiDeepError, match=r"recording is saved.*code 7"):
        visit()
    markers = read_recording(min(tmp_path.rglob("*.vhdr")), ReadOptions()).marker_counts()
    assert markers["left"] == markers["right"] == 1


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
        assert not session.status.stopping
        assert answer("POST", f"{address.path}stop", Origin=f"http://{address.netloc}") == 200
        assert session.status.stopping


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"base": "motr"}, "motr does not exist"), ({"model": "tangnet"}, "Did you mean tangent")],
)
def test_a_mistake_shows_before_anybody_is_cued(tmp_path, changes, message):
    visit = VisitSettings("01", out=tmp_path, **changes)
    with (
        pytest.raises(MiDeepError, match=message),
        prepare_visit(visit, brisk(1, 1), LiveSettings()),
    ):
        pass
