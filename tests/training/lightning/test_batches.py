import numpy as np
import pytest

from mi_deep.data import simulated
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.training.choices import choose_recipe
from mi_deep.training.lightning.batches import TrainingBatches
from mi_deep.training.spatial_fit import align, fit_shared

PLAIN = {"mirror": False, "polarity": False, "jitter": 0, "batch_size": 8}


def examples_of(channels=("C3", "Cz", "C4"), classes=("left", "right"), band=(8, 30)):
    data = simulated((1,), runs=(1,), trials=10, channels=channels, classes=classes)
    trials = load_trials(data, Signal(band=band))
    return align(trials, fit_shared(trials, 0))[0]


def epoch(examples, **recipe):
    batches = TrainingBatches(examples, choose_recipe(PLAIN | recipe), seed=0)
    return sorted((w.numpy().tobytes(), int(y)) for b in batches for w, y in zip(*b, strict=True))


def pairs(windows, labels):
    return sorted((w.tobytes(), int(y)) for w, y in zip(windows, labels, strict=True))


def test_fixed_shifts_add_each_trial_once_at_each_time():
    examples = examples_of()
    expected = [pairs(examples.windows(shift), examples.labels) for shift in (-80, 0, 160)]
    assert epoch(examples, shifts=[-0.5, 1]) == sorted(pair for part in expected for pair in part)


def test_the_mirror_swaps_electrodes_and_label_together():
    examples = examples_of()
    windows, labels = examples.windows(), examples.labels
    plain, mirrored = set(pairs(windows, labels)), set(pairs(windows[:, ::-1], 1 - labels))
    seen = set(epoch(examples, mirror=True))
    assert seen <= plain | mirrored
    assert seen & plain
    assert seen & mirrored


@pytest.mark.parametrize("change", [{"channels": ("C3", "Cz")}, {"classes": ("right", "rest")}])
def test_no_mirror_without_mirror_images(change):
    examples = examples_of(**change)
    assert epoch(examples, mirror=True) == pairs(examples.windows(), examples.labels)


def test_polarity_turns_over_rhythms_but_not_slow_potentials():
    rhythms, slow = examples_of(), examples_of(band=(0.5, 40))
    upright, inverted = (set(pairs(s * rhythms.windows(), rhythms.labels)) for s in (1, -1))
    seen = set(epoch(rhythms, polarity=True))
    assert seen <= upright | inverted
    assert seen & upright
    assert seen & inverted
    assert epoch(slow, polarity=True) == pairs(slow.windows(), slow.labels)


def test_splicing_recombines_trials_within_their_class():
    examples = examples_of()
    batches = TrainingBatches(examples, choose_recipe(PLAIN), seed=0, splice=True)
    windows, labels = (np.concatenate(part) for part in zip(*batches, strict=True))
    for edge in (slice(None, 100), slice(-100, None)):
        original = pairs(examples.windows()[..., edge], examples.labels)
        assert pairs(windows[..., edge], labels) == original
    assert pairs(windows, labels) != pairs(examples.windows(), examples.labels)


def test_processes_share_out_each_epoch():
    examples, seen = examples_of(), []
    for rank in range(2):
        batches = TrainingBatches(examples, choose_recipe(PLAIN), seed=0)
        batches.rank, batches.world_size = rank, 2
        seen += [window.numpy().tobytes() for windows, _ in batches for window in windows]
    assert sorted(seen) == sorted(window.tobytes() for window in examples.windows())


@pytest.mark.parametrize(("band", "jitter"), [((8, 30), 0.1), ((0.5, 40), 0.5)])
def test_jitter_cuts_from_the_continuous_signal_and_is_small_for_slow_waves(band, jitter):
    examples = examples_of(band=band)
    shifted = {pair for s in range(-16, 17) for pair in pairs(examples.windows(s), examples.labels)}
    seen = set(epoch(examples, jitter=jitter))
    assert seen <= shifted
    assert np.mean([pair in pairs(examples.windows(), examples.labels) for pair in seen]) < 0.3
