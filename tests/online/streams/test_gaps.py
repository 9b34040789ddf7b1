import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mi_deep.online.streams.gaps import GapFinder, Piece

SFREQ = 250
INDEX = np.arange(10 * SFREQ)


def gaps_found(index, stamps, arrivals):
    """Each gap as (the sample after it, seconds). Samples that arrive together are one chunk."""
    finder, pieces = GapFinder(SFREQ), []
    for chunk in np.split(np.arange(len(index)), np.flatnonzero(np.diff(arrivals)) + 1):
        finder.add(Piece(index[None, chunk], stamps[chunk], arrivals[chunk[0]]))
        pieces += finder.take(arrivals[chunk[0]])
    pieces += finder.take(math.inf)
    assert np.concatenate([piece.samples[0] for piece in pieces]).tolist() == index.tolist()
    return [(piece.samples[0, 0], piece.gap) for piece in pieces if piece.gap is not None]


def chunk_ends(index, size):
    return (index // size + 1) * size / SFREQ


@given(st.integers(400, 2000), st.integers(1, 300), st.integers(1, 100), st.floats(0.99, 1.01))
def test_counted_stamps_show_any_loss_at_its_sample(first, count, size, speed):
    index = np.delete(INDEX, slice(first, first + count))
    found = gaps_found(index, 1.7e9 + index / SFREQ * speed, chunk_ends(index, size))
    assert found == [(first + count, pytest.approx(count / SFREQ * speed, abs=1e-3))]


@pytest.mark.parametrize("lost", [0, 50])
@pytest.mark.parametrize("stamping", ["back-dated", "on arrival"])
def test_jitter_and_bursts_are_told_from_loss(stamping, lost):
    index = np.delete(INDEX, slice(2000, 2000 + lost))
    due = chunk_ends(index, 10)
    delay = np.random.default_rng(0).exponential(0.008, 250)[index // 10]
    arrivals = np.maximum.accumulate(due + delay + 0.7 * (index // 10 == 100))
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
