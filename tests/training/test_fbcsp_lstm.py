import numpy as np
import pytest
import torch
from classical_support import NAMES, SFREQ, Batches, fusable_products, rhythms, run_graph

from mi_deep.errors import MiDeepError
from mi_deep.models.classical.fbcsp_lstm import sequence_logits
from mi_deep.training.building import make_learner
from mi_deep.training.choices import choose_model, choose_recipe
from mi_deep.training.fbcsp_lstm import SequenceNetwork
from mi_deep.training.learner import FitSettings, Shape


def learner(**options):
    shape = Shape(1, 2, 200, SFREQ, NAMES[:1])
    return make_learner(choose_model({"preset": "fbcsp_lstm", **options}), shape, seed=0)


@pytest.mark.parametrize("n_steps", [1, 2, 7])
def test_the_formula_is_torchs_convolution_and_lstm(n_steps):
    torch.manual_seed(0)
    sequences = np.random.default_rng(0).normal(size=(6, n_steps, 5))
    network = SequenceNetwork(sequences, np.arange(6) % 3, hidden=4, dropout=0.5).eval()
    ours = sequence_logits(network.arrays(), sequences.reshape(6, -1), n_steps)
    np.testing.assert_allclose(ours, network(network.sequences).detach(), atol=1e-6)


def test_it_learns_an_order_that_the_whole_windows_power_hides():
    first, second = rhythms(120, 1)[0], rhythms(120, 1, seed=1, strength=0)[0]
    labels = np.arange(120) % 2
    forwards, backwards = np.dstack([first, second]), np.dstack([second, first])
    windows = np.where(labels[:, None, None], forwards, backwards)[:, :1]
    model = learner(bands=[[8, 12], [12, 16]])
    model.fit(Batches(windows[:60], labels[:60]), FitSettings(choose_recipe("quick")))
    graph = model.to_onnx()
    assert np.mean(run_graph(graph, windows[60:]).argmax(axis=1) == labels[60:]) > 0.9
    assert not fusable_products(graph)


@pytest.mark.parametrize("option", [{"step": 0}, {"hidden": 0}, {"dropout": 1}, {"bands": [8]}])
def test_bad_option_is_named(option):
    with pytest.raises(MiDeepError, match=f"model.{next(iter(option))}"):
        learner(**option)
