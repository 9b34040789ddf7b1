"""Small simulated windows, and classical models built from their presets."""

from importlib import import_module
from types import SimpleNamespace

import numpy as np
import onnxruntime

from mi_deep.presets import load_preset

NAMES = ("C3", "Cz", "C4", "CP3", "CP4", "FCz")
SFREQ = 100.0


def rhythms(n, n_classes, seed=0, first_channel=0, strength=3.0):
    """Noise, with a 10 Hz rhythm on the channel whose number follows from the class."""
    rng = np.random.default_rng(seed)
    labels = np.arange(n) % n_classes
    windows = rng.normal(size=(n, len(NAMES), 100))
    phase = 2 * np.pi * (10 * np.arange(100) / SFREQ + rng.random((n, 1)))
    windows[np.arange(n), labels + first_channel] += strength * np.sin(phase)
    return windows.astype(np.float32), labels


class Batches(list):
    """Stands in for a learner's examples."""

    def __init__(self, windows, labels, band=(None, None)):
        super().__init__([windows])
        self.labels, self.trials = labels, SimpleNamespace(signal=SimpleNamespace(band=band))


def build(name, windows, n_classes, sfreq=SFREQ, **options):
    preset = load_preset("model", name)
    preset.pop("signal", None)
    module, _, kind = preset.pop("_target_").rpartition(".")
    _, n_chans, n_times = windows.shape
    names = [*NAMES, *(f"E{row}" for row in range(n_chans))][:n_chans]
    return getattr(import_module(module), kind)(
        n_chans=n_chans,
        n_outputs=n_classes,
        n_times=n_times,
        sfreq=sfreq,
        ch_names=names,
        seed=0,
        **preset | options,
    )


def run_graph(graph, windows, output="probabilities"):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    content = graph if isinstance(graph, bytes) else graph.SerializeToString()
    session = onnxruntime.InferenceSession(content, options)
    return session.run([output], {"eeg": windows})[0]


def fusable_products(model):
    """The neighbours that onnxruntime up to 1.25 fuses into a product, which it then cannot run."""
    scalars = {c.name for c in model.graph.initializer if list(c.dims) in ([], [1])}
    products = [node for node in model.graph.node if node.op_type == "MatMul"]
    operands = {name for node in products for name in node.input}
    results = {node.output[0] for node in products}

    def fused(node):
        scales = node.op_type in ("Mul", "Div") and scalars & set(node.input)
        before = node.output[0] in operands
        return (scales and (before or results & set(node.input))) or (
            node.op_type == "Transpose" and before
        )

    return [node.output[0] for node in model.graph.node if fused(node)]
