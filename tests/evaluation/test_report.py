import base64
import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from evaluation_support import CHANNELS, SFREQ, SHORT, changed, planted, shuffled, small, trials_of

from mi_deep import evaluate, train
from mi_deep.data.sources.memory import from_arrays
from mi_deep.evaluation.recut import unfiltered
from mi_deep.evaluation.report import physiology

HOSTILE = ("<script>x</script>", "_$\\frac$ 左 & лево")


class Page(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.tags, self.text, self.images = set(), "", {}
        self.source = (result.folder / "report.html").read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            address = dict(attributes)["src"].removeprefix("data:image/svg+xml;base64,")
            drawing = ElementTree.fromstring(base64.b64decode(address))
            self.images[dict(attributes)["alt"]] = "".join(drawing.itertext())

    def handle_data(self, data):
        self.text += data


def test_the_page_is_complete_offline_and_keeps_the_users_text_as_text(tmp_path):
    result = evaluate(
        small((1, 2), (1, 2), (1,), classes=HOSTILE),
        model=["tangent", "csp"],
        protocol={"preset": "transfer", "sizes": [8]},
        signal=SHORT,
        out=tmp_path,
        command="mi-deep evaluate out=</pre><b>",
    )
    page = Page(result)
    assert not page.tags & {"script", "link", "iframe"}
    assert not re.search(r"https?:|url\(|@import", page.source)
    for text in (*HOSTILE, "out=</pre><b>", "Simulated EEG", "Paired tests", "csp, target only"):
        assert text in page.text
    assert f"{result.metrics['accuracy']:.1%}" in page.text
    assert len(page.images) == 7
    assert all(text in page.images["Trials by class and day"] for text in (*HOSTILE, "day 2"))


def test_a_network_at_chance_has_curves_and_says_so(tmp_path):
    data = shuffled(small(runs=(1, 2)))
    result = train(data, signal=SHORT, trainer={"max_epochs": 2}, out=tmp_path)
    page = Page(result)
    assert "training loss" in page.images["Learning curves"]
    assert "No better than guessing" in page.text
    assert ["at chance" in warning for warning in result.metrics["warnings"]] == [True]


def test_short_trials_of_two_unnamed_channels_still_get_a_page(tmp_path):
    trials = trials_of(small(), channels=("C3", "C4"), band=(1, None), window=(1.0, 1.4))
    data = from_arrays(trials.windows(), trials.labels, sfreq=SFREQ, channels=["a", "b"], unit="uV")
    result = train(data, model="tangent", out=tmp_path)
    assert list(Page(result).images) == ["Trials by class and day"]
    assert result.metrics["pseudo_online"] is None


def test_a_flat_electrode_and_too_few_trials_still_get_a_page(tmp_path):
    def flatten(recording, run):
        return replace(recording, samples=recording.samples * (np.arange(11) % 6 > 0)[:, None])

    data = changed(small(runs=(1,), trials=2), flatten)
    result = train(data, model="tangent", signal=SHORT, out=tmp_path)
    assert "has not been scored" in Page(result).text


@pytest.fixture(scope="module")
def trials():
    """A 20 Hz rhythm at C3, from 1 to 2 s after each "left"."""
    burst = 30 * np.eye(11)[:, [CHANNELS.index("C3")]] * np.sin(np.pi / 2 * np.arange(SFREQ))
    data = planted(shuffled(small()), lambda label: burst * (label == "left"), start=1)
    return trials_of(data, repair=False)  # a burst at one electrode alone passes for a fault


def test_the_power_map_finds_a_planted_rhythm(trials):
    power = physiology.power_change(unfiltered(trials))
    label, channel, row, column = np.unravel_index(power.change.argmax(), power.change.shape)
    assert (power.classes[label], CHANNELS[channel], power.hertz[row]) == ("left", "C3", 20)
    assert 1.2 < power.times[column] < 1.8


def test_patterns_and_the_trial_map_find_it_too(trials):
    assert trials.channels[physiology.spatial_patterns(trials)["right"].argmax()] == "C3"
    assert abs(np.corrcoef(physiology.two_dimensions(trials)[:, 0], trials.labels)[0, 1]) > 0.9
