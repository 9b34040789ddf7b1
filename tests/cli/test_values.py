import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st

from mi_deep.cli.values import parse_value
from mi_deep.errors import MiDeepError

WORDS = st.sampled_from(["T1", "left", "null", "true", "1e-3", "0.5", "-2", "01", "'a,b'", "'5'"])
VALUES = st.recursive(
    WORDS,
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{','.join(items)}]")
        | st.dictionaries(st.sampled_from("abc"), inner).map(
            lambda pairs: "{" + ",".join(f"{k}:{v}" for k, v in pairs.items()) + "}"
        )
    ),
    max_leaves=8,
)


@given(VALUES)
def test_agrees_with_hydra_where_hydra_can_parse(text):
    assert parse_value(text) == OverridesParser.create().parse_override(f"k={text}").value()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("{левая рука:S  1, правая:[2,3]}", {"левая рука": "S  1", "правая": [2, 3]}),
        ("{a:cue:left,b:it's}", {"a": "cue:left", "b": "it's"}),
        (r"C:\EEG (new)\a=b", r"C:\EEG (new)\a=b"),
    ],
)
def test_takes_what_hydra_would_want_quoted(text, value):
    assert parse_value(text) == value


@pytest.mark.parametrize("text", ["[1,2", "{left}", "{a:1,a:2}"])
def test_malformed_values_are_refused(text):
    with pytest.raises(MiDeepError):
        parse_value(text)
