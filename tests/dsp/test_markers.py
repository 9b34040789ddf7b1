import pytest

from mi_deep.dsp.markers import MarkerMap, parse_events
from mi_deep.errors import MiDeepError

CUES = MarkerMap(parse_events({"левая": [2, 769], "right": "Right Hand"}))


@pytest.mark.parametrize("text", [2, "2.0", "2,0", "02", "S  2", "Stimulus/S  2", "769", "ЛЕВАЯ"])
def test_spellings_of_one_marker(text):
    assert CUES.label(text) == "левая"


@pytest.mark.parametrize("text", ["20", "2.5", "-2", "Response/R  2", "T2", "executed/right"])
def test_other_markers_cue_nothing(text):
    assert CUES.label(text) is None


@pytest.mark.parametrize("text", ["executed/right", "Comment/Executed/right  hand"])
def test_an_executed_cue(text):
    assert CUES.executed_label(text) == "right"


def test_a_numeric_class_name_is_not_its_own_marker():
    assert MarkerMap(parse_events({0: 1, 1: 2})).label("0") is None


@pytest.mark.parametrize(
    ("events", "cause"),
    [({"a": 1}, "two or more"), ("T1", "two or more"), ({"a": 2, "b": "S 2"}, "both a and b")],
)
def test_a_wrong_map_is_explained(events, cause):
    with pytest.raises(MiDeepError, match=cause):
        parse_events(events)
