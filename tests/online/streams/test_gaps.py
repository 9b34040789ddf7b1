import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mi_deep.online.streams.gaps import GapFinder, Piece

SFREQ = 250
INDEX = np.arange(10 * SFREQ)


def released(index, stamps, arrivals, counter=None):
    """Each piece with the time of its release. Samples that arrive together are one chunk."""
    finder, pieces = GapFinder(SFREQ, None if counter is None else 1), []
    rows = np.array([index, index if counter is None else counter], float)
    for chunk in np.split(np.arange(len(index)), np.flatnonzero(np.diff(arrivals)) + 1):
        finder.add(Piece(rows[:, chunk], stamps[chunk], now := arrivals[chunk[0]]))
        pieces += [(piece, now) for piece in finder.take(now)]
        if finder.pace.is_due:
            finder.pace.review()
    return pieces + [(piece, math.inf) for piece in finder.take(math.inf)]


def gaps_found(index, *delivery):
    """Each loss as (the sample after it, seconds). Short ones are NaN, and only they."""
    found, kept, run = [], [], 0
    for piece, _ in released(index, *delivery):
        if piece.gap is not None:
            assert piece.gap > 0.24
            found.append((piece.samples[0, 0], piece.gap))
        received = np.ones(len(piece.stamps), bool) if piece.received is None else piece.received
        assert (np.isfinite(piece.samples) == received).all()
        for value in piece.samples[0]:
            if run and not np.isnan(value):
                assert run <= 62
                found.append((value, run / SFREQ))
            run = run + 1 if np.isnan(value) else 0
        kept += piece.samples[0, received].tolist()
    assert kept == index.tolist()
    return found


def chunk_ends(index, size):
    return (index // size + 1) * size / SFREQ


@given(st.integers(1, 2000), st.integers(1, 300), st.integers(1, 100), st.floats(0.99, 1.01))
def test_counted_stamps_show_any_loss_at_its_sample(first, count, size, speed):
    index = np.delete(INDEX, slice(first, first + count))
    found = gaps_found(index, 1.7e9 + index / SFREQ * speed, chunk_ends(index, size))
    assert found == [(first + count, pytest.approx(count / SFREQ, rel=0.011))]


@pytest.mark.parametrize("lost", [0, 50, 100])
@pytest.mark.parametrize("stamping", ["back-dated", "on arrival"])
def test_jitter_and_bursts_are_told_from_loss(stamping, lost):
    index = np.delete(INDEX, slice(2000, 2000 + lost))
    due = chunk_ends(index, 10)
    delay = np.random.default_rng(0).exponential(0.008, 250)[index // 10]
    arrivals = np.maximum.accumulate(due + delay + 0.7 * (index // 10 == 100) * (lost != 50))
    stamps = arrivals - (due - index / SFREQ) * (stamping == "back-dated")
    expected = [(2000 + lost, pytest.approx(lost / SFREQ, abs=0.04))] if lost else []
    assert gaps_found(index, stamps, arrivals) == expected


def test_a_sender_that_runs_slow_has_no_gaps():
    arrivals = np.cumsum(np.random.default_rng(0).uniform(0.041, 0.06, 250))[INDEX // 10]
    assert gaps_found(INDEX, arrivals - (9 - INDEX % 10) / SFREQ, arrivals) == []


def test_smoothed_stamps_cannot_hide_a_long_loss():
    arrivals = chunk_ends(INDEX, 10) + 2.0 * (INDEX >= 1000)
    assert gaps_found(INDEX, INDEX / SFREQ, arrivals) == [(1000, pytest.approx(2.0))]


def test_a_stall_that_is_made_up_for_is_no_gap():
    arrivals = chunk_ends(INDEX, 10)
    arrivals[1000:1500] = arrivals[1499]
    assert gaps_found(INDEX, INDEX / SFREQ, arrivals) == []


@pytest.mark.parametrize("told_by", ["stamps", "counter"])
def test_a_steady_loss_is_bridged_exactly_and_delays_nothing(told_by):
    lost = [i for n, at in enumerate(range(100, 2400, 375)) for i in range(at, at + n % 4 + 1)]
    index = np.delete(INDEX, lost)
    jitter = np.random.default_rng(0).uniform(0, 0.03, 250)[index // 10]
    arrivals = chunk_ends(index, 10) + jitter
    delivery = (
        (index / SFREQ, arrivals) if told_by == "stamps" else (arrivals, arrivals, index % 256)
    )
    pieces = released(index, *delivery)
    signal = np.concatenate([piece.samples[0] for piece, _ in pieces])
    assert np.flatnonzero(signal != INDEX).tolist() == lost
    assert [when for _, when in pieces[1:]] == np.unique(arrivals)[1 - len(pieces) :].tolist()


def test_a_lost_packet_among_jittery_stamps_is_bridged():
    index = np.delete(INDEX, slice(2000, 2010))
    arrivals = chunk_ends(index, 10) + np.random.default_rng(0).uniform(0, 0.004, 250)[index // 10]
    assert gaps_found(index, arrivals, arrivals) == [(2010, pytest.approx(0.04, abs=0.005))]


def test_the_stamps_show_a_loss_in_which_the_counter_went_right_round():
    index = np.delete(INDEX, slice(1000, 1520))
    arrivals = chunk_ends(index, 10)
    assert gaps_found(index, arrivals, arrivals, index % 256) == [(1520, pytest.approx(2.08))]


def test_a_counter_that_leaps_on_every_turn_loses_nothing():
    counter, arrivals = (
        np.resize(np.r_[0, np.repeat(np.arange(101, 201), 2)], 2500),
        chunk_ends(INDEX, 2),
    )
    assert gaps_found(INDEX, arrivals, arrivals, counter) == []


def test_bursts_of_half_a_second_are_no_loss():
    index = INDEX[:2400]
    stamps = chunk_ends(index, 120) - (119 - index % 120) * 0.0008
    assert gaps_found(index, stamps, np.repeat(stamps[4::5], 5)) == []
