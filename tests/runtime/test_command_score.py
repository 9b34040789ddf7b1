import pytest

from mi_deep.runtime.command_score import CommandScore


def minute(first, second):
    """Cues at 10, 20, 30 and 40 s, and a trial that is not scored at 50 s."""
    score = CommandScore(answer_seconds=4)
    for onset, label in zip(range(10, 60, 10), (first, second, first, second, None), strict=True):
        score.cue(onset, label)
    for time, command in ((5, 0), (11, 0), (13, 1), (22, 1), (31, 1), (46, 1), (52, 1)):
        score.command(time, (first, second)[command])
    return score


def test_the_figures_of_a_known_minute():
    tally = minute("left", "right").tally(60)
    assert (tally.right, tally.wrong, tally.unanswered, tally.delays) == (2, 1, 1, (1, 2))
    assert tally.rest_minutes == pytest.approx(40 / 60)
    assert tally.false_per_minute == pytest.approx(3)


def test_a_rest_cue_is_rest_and_saying_so_is_no_command():
    tally = minute("grasp", "rest").tally(60)
    assert (tally.right, tally.wrong, tally.unanswered, tally.false) == (1, 0, 1, 1)
    assert tally.rest_minutes == pytest.approx(48 / 60)


def test_a_cue_that_may_still_be_answered_is_not_yet_missed():
    score = minute("left", "right")
    assert (score.tally(41).cues, score.tally(45).cues) == (3, 4)
