import pytest

from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError
from mi_deep.presets import load_preset
from mi_deep.settings import from_mapping


def test_the_motor_preset_is_the_default():
    assert from_mapping(Signal, load_preset("signal", "motor"), "signal") == Signal()


@pytest.mark.parametrize(("native", "used"), [(125, 125), (256, 256), (500, 250), (2048, 256)])
def test_high_rates_are_divided_down(native, used):
    assert Signal().resolved(["C3", "C4"], native).sfreq == used


def test_motor_on_a_sparse_cap_leaves_out_the_eyes():
    cap = ["Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"]
    assert Signal().resolved(cap, 125).channels == ("C3", "C4", "P3", "P4", "O1", "O2")
    assert set(Signal(remove_eyes=True).resolved(cap, 125).channels) == set(cap)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"band": [30, 8]}, "low first"),
        ({"band": 8}, r"signal.band must be a \[list\] of 2"),
        ({"window": [0, 1], "trim": 0.5}, "must leave"),
        ({"reference": "car"}, "none or average or laplacian"),
        ({"align": "yes"}, "true or false"),
        ({"bnad": [8, 30]}, "Did you mean band"),
    ],
)
def test_wrong_settings_are_explained(values, message):
    with pytest.raises(MiDeepError, match=message):
        from_mapping(Signal, values, "signal")
