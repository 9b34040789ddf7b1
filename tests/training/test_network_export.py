import copy

import onnxruntime
import pytest
import torch
from network_checks import assert_export_matches, seeded, unsettle  # noqa: F401
from torch import nn
from torch.nn.utils import parametrize

from mi_deep.errors import MiDeepError
from mi_deep.models.eegnet import EEGNet
from mi_deep.models.hemisphere import HemisphereNet
from mi_deep.models.shallow import ShallowConvNet
from mi_deep.training import network_export
from mi_deep.training.network_export import network_to_onnx


def dimensions(value):
    return [d.dim_param or d.dim_value for d in value.type.tensor_type.shape.dim]


@torch.no_grad()
def assert_features_give_the_logits(graph, network, last, n_chans, n_times):
    x = torch.randn(3, n_chans, n_times)
    session = onnxruntime.InferenceSession(graph.SerializeToString())
    (features,) = session.run(["features"], {"eeg": x.numpy()})
    logits = last(torch.from_numpy(features))
    torch.testing.assert_close(logits, network.eval()(x), atol=1e-4, rtol=0)


@pytest.mark.parametrize("build", [EEGNet, ShallowConvNet, HemisphereNet])
@pytest.mark.parametrize(("n_chans", "n_times", "sfreq"), [(21, 480, 160), (2, 150, 250)])
def test_graph_equals_the_network(build, n_chans, n_times, sfreq, capfd):
    network = unsettle(build(n_chans, 3, n_times, sfreq))
    graph = assert_export_matches(network, n_chans, n_times)
    assert [dimensions(x) for x in graph.graph.input] == [["batch", n_chans, n_times]]
    assert [x.name for x in graph.graph.output] == ["probabilities", "features"]
    assert dimensions(graph.graph.output[0]) == ["batch", 3]
    assert_features_give_the_logits(graph, network, network.head, n_chans, n_times)
    assert [(opset.domain, opset.version) for opset in graph.opset_import] == [("", 18)]
    assert capfd.readouterr() == ("", "")


def test_channel_mixing_in_front():
    network = nn.Sequential(nn.Conv1d(5, 8, 1), EEGNet(8, 2, 200))
    graph = assert_export_matches(network, 5, 200)
    assert_features_give_the_logits(graph, network, network[1].head, 5, 200)


class MaxNorm(nn.Module):
    def forward(self, weight):
        return weight.renorm(p=2, dim=0, maxnorm=0.25)


def test_network_is_left_as_it_was():
    network = EEGNet(4, 2, 200)
    parametrize.register_parametrization(network.head, "weight", MaxNorm())
    network.norm1.eval()
    state, random = copy.deepcopy(network.state_dict()), torch.get_rng_state()
    modes = [layer.training for layer in network.modules()]
    network_to_onnx(network, 4, 200)
    assert [layer.training for layer in network.modules()] == modes
    assert torch.equal(torch.get_rng_state(), random)
    torch.testing.assert_close(network.state_dict(), state, atol=0, rtol=0)
    assert_export_matches(network, 4, 200)


def test_networks_of_one_architecture_share_a_tracing(monkeypatch):
    trained = unsettle(EEGNet(4, 2, 200))
    alone = network_to_onnx(trained, 4, 200)
    network_to_onnx(EEGNet(4, 2, 200), 4, 200, "small")  # many of its weights are equal
    monkeypatch.setattr(torch.onnx, "export", None)
    assert network_to_onnx(trained, 4, 200, "small") == alone


class Tempered(nn.Linear):
    def forward(self, x):
        return super().forward(x.mean(2)) * self.bias[0].item()


def test_a_weight_that_the_trace_holds_as_a_number_is_traced_again():
    first, second = Tempered(3, 2), Tempered(3, 2)
    network_to_onnx(first, 3, 20, "tempered")
    assert network_to_onnx(second, 3, 20, "tempered") == network_to_onnx(second, 3, 20)


def test_newer_exporter_takes_over(monkeypatch, capfd):
    def removed(*_):
        raise NotImplementedError

    monkeypatch.setattr(network_export, "_by_tracing", removed)
    network = unsettle(EEGNet(4, 2, 200))
    graph = assert_export_matches(network, 4, 200)
    assert_features_give_the_logits(graph, network, network.head, 4, 200)
    assert capfd.readouterr() == ("", "")


class Eigenvalues(nn.Module):
    def forward(self, x):
        return torch.linalg.eigvalsh(x @ x.transpose(1, 2))


class FixedBatch(nn.Module):
    def forward(self, x):
        return x.reshape(len(x), -1)


@pytest.mark.parametrize("build", [Eigenvalues, FixedBatch])
def test_network_that_cannot_export_is_refused(build, capfd):
    with pytest.raises(MiDeepError, match="cannot be exported to ONNX"):
        network_to_onnx(build(), 3, 20)
    assert capfd.readouterr() == ("", "")
