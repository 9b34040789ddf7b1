import numpy as np
import pytest

from mi_deep.online.placing import Placer
from mi_deep.online.recent import Recent
from mi_deep.online.streams.layout import StreamLayout
from mi_deep.online.streams.source import Block


@pytest.mark.parametrize("error", [5.0, -5.0])
def test_our_cues_fall_on_their_samples_while_the_stamps_go_wrong_and_are_set_right(error):
    layout, placer, placed = StreamLayout(("C3",), (0,), 100.0), Placer(None), {}
    recent, cues = Recent(layout, 0), {150: "before", 252: "within", 298: "at", 330: "after"}
    for start in range(0, 1000, 5):
        times = (start + np.arange(5)) / 100
        for sample in cues.keys() & range(start + 5, start + 10):  # ahead of the signal's delivery
            placer.add(sample / 100, cues[sample])
        wrong = error * (start < 300) * (start >= 200 or error < 0)
        gap = error if start == 200 and error > 0 else None
        block = Block(layout, np.zeros((1, 5)), times + wrong, times[-1], gap)
        placer.note([block])
        recent.append(block)
        placed |= {m.sample: m.text for m in placer.due(recent, 0.0, False) if m.in_signal}
    assert placed == cues
