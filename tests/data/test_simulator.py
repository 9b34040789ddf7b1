import numpy as np
from scipy.signal import welch

from mi_deep.data import simulated
from mi_deep.data.simulator import CHANNELS, SimulatedBrain


def power(samples, channel, low, high):
    frequencies, density = welch(samples[CHANNELS.index(channel)], 160, nperseg=320)
    return density[(frequencies >= low) & (frequencies <= high)].mean()


def imagine(label):
    brain = SimulatedBrain()
    trials = [(brain.next(16), brain.next(640, label))[1] for _ in range(30)]
    return np.concatenate(trials, axis=1)


def test_imagery_weakens_mu_and_beta_over_the_opposite_hemisphere():
    left, right = imagine("left"), imagine("right")
    for band in ((9, 13), (18, 24)):
        assert power(left, "C4", *band) < 0.9 * power(right, "C4", *band)
        assert power(right, "C3", *band) < 0.9 * power(left, "C3", *band)


def test_one_hand_against_rest_is_the_right_hand():
    hand, rest = imagine("hand"), imagine("rest")
    np.testing.assert_array_equal(hand, imagine("right"))
    assert power(hand, "C3", 9, 13) < 0.7 * power(rest, "C3", 9, 13)
    assert power(hand, "C4", 9, 13) > 0.75 * power(rest, "C4", 9, 13)


def test_each_finger_repeats_its_own_potential_on_the_beat():
    def mean_beat(label, run):
        brain = SimulatedBrain(run=run)
        series = [(brain.next(7), brain.next(70, label), brain.next(410, label)) for _ in range(50)]
        c3 = np.hstack([part for _, *parts in series for part in parts])[CHANNELS.index("C3")]
        return c3.reshape(-1, 96).mean(axis=0)

    waves = [mean_beat(*case) for case in (("thumb", 1), ("thumb", 2), ("index", 1))]
    _, same, other = np.corrcoef(waves)[0]
    assert same > 0.8
    assert other < 0.6


def test_background_blinks_and_line_noise():
    rest = SimulatedBrain().next(160 * 120)
    assert power(rest, "Cz", 1, 2) > 2 * power(rest, "Cz", 4, 6) > 4 * power(rest, "Cz", 35, 45)
    assert power(rest, "Cz", 50, 50) > 3 * power(rest, "Cz", 44, 47)
    assert np.ptp(rest[CHANNELS.index("Fp1")]) > 1.3 * np.ptp(rest[CHANNELS.index("O1")])


def test_a_seed_fixes_the_data_and_everything_else_varies_it():
    def digests(**settings):
        data = simulated(subjects=(1, 2), days=(1, 2), runs=(1, 2), trials=1, **settings)
        return [run.read().digest() for run in data.runs]

    assert digests() == digests()
    assert len({*digests(), *digests(seed=1)}) == 16
