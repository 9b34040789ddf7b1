from contextlib import closing
from types import SimpleNamespace

import pylsl
from live_rig import PATIENCE, unique, wait_for

from mi_deep.online.status import Status
from mi_deep.online.streams.lsl import text_outlet
from mi_deep.online.streams.markers import AUTO, MarkerInlets


def test_other_streams_are_left_once_the_headsets_own_appears():
    status, stranger = Status(), unique("stranger")
    status.stream = unique("eeg")
    own = f"{status.stream}-markers"
    outlets = {name: text_outlet(name) for name in (stranger, own)}
    found = {name: pylsl.resolve_byprop("name", name, timeout=PATIENCE)[0] for name in outlets}
    visible, heard = [found[stranger]], []

    def hears(text):
        heard.extend(marker for _, marker in markers.read(0.0, pylsl.local_clock()))
        return text in heard

    finder = SimpleNamespace(streams=lambda: list(visible))
    with closing(MarkerInlets(finder, AUTO, status, [])) as markers:
        markers.open()
        outlets[stranger].push_sample(["early"])
        wait_for(lambda: hears("early"))
        visible.append(found[own])
        wait_for(lambda: own in status.notices[-1].text)
        outlets[stranger].push_sample(["late"])
        for text in ("first", "second"):
            outlets[own].push_sample([text])
            wait_for(lambda text=text: hears(text))
    assert heard == ["early", "first", "second"]


def test_zero_bytes_are_no_part_of_a_marker():
    outlet = text_outlet(name := unique("markers"))
    finder = SimpleNamespace(streams=lambda: pylsl.resolve_byprop("name", name, timeout=PATIENCE))
    with closing(MarkerInlets(finder, name, Status(), [])) as markers:
        markers.open()
        outlet.push_sample(["left\0"])
        ((_, text),) = wait_for(lambda: markers.read(0.0, pylsl.local_clock()))
    assert text == "left"


def test_a_marker_far_from_the_eeg_that_came_with_it_is_warned_of():
    status, outlet = Status(), text_outlet(name := unique("markers"))
    finder = SimpleNamespace(streams=lambda: pylsl.resolve_byprop("name", name, timeout=PATIENCE))
    with closing(MarkerInlets(finder, name, status, [])) as markers:
        markers.open()
        markers.read(0.0, pylsl.local_clock())
        outlet.push_sample(["left"], stamp := pylsl.local_clock() + 20)
        assert wait_for(lambda: markers.read(0.0, pylsl.local_clock())) == [(stamp, "left")]
    assert "s after the EEG" in status.notices[-1].text
