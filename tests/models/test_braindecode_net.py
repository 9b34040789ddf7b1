import logging
import sys

import pytest
import torch
from network_checks import assert_export_matches, seeded  # noqa: F401
from torch.nn import functional as F

from mi_deep.errors import MiDeepError
from mi_deep.models.braindecode_net import BraindecodeNet

NAMES = ["Deep4Net", "ATCNet", "EEGTCNet", "EEGConformer"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("n_chans", "n_times", "sfreq"), [(21, 480, 160), (13, 375, 125)])
def test_trains_and_exports(name, n_chans, n_times, sfreq):
    network = BraindecodeNet(n_chans, 3, n_times, sfreq, name=name)
    x, y = torch.randn(3, n_chans, n_times), torch.arange(3)
    optimiser = torch.optim.Adam(network.parameters(), lr=1e-4)
    before = F.cross_entropy(network.eval()(x), y)
    for training in (False, False, True):
        if training:
            assert F.cross_entropy(network(x), y) < before
        optimiser.zero_grad()
        F.cross_entropy(network.train(training)(x), y).backward()
        optimiser.step()
    assert_export_matches(network, n_chans, n_times)


@pytest.mark.parametrize("name", NAMES)
def test_all_but_the_head_carries_over_to_other_classes(name):
    two, three = (BraindecodeNet(4, n, 480, 160, name=name) for n in (2, 3))
    (path,) = (path for path, layer in two.named_modules() if layer is two.head)
    assert path.startswith("network.final_layer")
    body = {key: value for key, value in two.state_dict().items() if not key.startswith(path)}
    assert not three.load_state_dict(body, strict=False).unexpected_keys


def test_a_network_that_needs_the_electrodes_gets_their_names_and_places():
    names = ("C3", "Cz", "C4", "CP3", "CP4")
    network = BraindecodeNet(5, 2, 480, 160, names, name="EEGSym")
    assert network(torch.randn(2, 5, 480)).shape == (2, 2)
    places = {channel["ch_name"]: channel["loc"][:3] for channel in network.network.chs_info}
    assert tuple(places) == names
    assert places["Cz"] == pytest.approx([0, 0, 0.095])
    assert places["C3"][0] == -places["C4"][0] < -0.04


def test_the_interpolating_networks_are_among_the_choices():
    names = ("C3", "Cz", "C4", "CP3", "CP4")
    network = BraindecodeNet(5, 2, 600, 200, names, name="InterpolatedBIOT")
    assert network(torch.randn(2, 5, 600)).shape == (2, 2)


def test_shrinking_is_stated(caplog):
    with caplog.at_level(logging.INFO):
        BraindecodeNet(4, 2, 375, name="deep4net")
    assert "n_times (375) is smaller" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "ATCNett"}, "Did you mean ATCNet"),
        ({"name": "EEGConformer", "n_times": 20}, "cannot build EEGConformer .* 20 samples"),
        ({"options": {"colour": 1}}, "colour.*model.options"),
    ],
)
def test_mistakes_are_explained(arguments, message):
    with pytest.raises(MiDeepError, match=message):
        BraindecodeNet(**{"n_chans": 4, "n_outputs": 2, "n_times": 480, **arguments})


def test_a_failed_import_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "braindecode.models.util", None)
    with pytest.raises(MiDeepError, match="torchaudio"):
        BraindecodeNet(4, 2, 480)
