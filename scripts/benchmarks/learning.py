"""Time and memory for each trial that a stream learns from, over a very long visit.

python scripts/benchmarks/learning.py [--trials 2000]

The base motor decodes a simulated person on 21 channels, with repair and commands. A trial's time
runs from the end of its window until it is scored and all three read-outs have learnt from it.
"""

import argparse
import time

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from mi_deep import CommandRule, Decoder
from mi_deep.data import simulated


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    count = parser.parse_args().trials
    decoder = Decoder.load("motor")
    run = simulated((3,), runs=(1,), trials=50, channels=tuple(decoder.channels)).runs[0].read()
    stream = decoder.stream(step=None, learn=True, repair=True, commands=CommandRule())
    length, learnt = round(decoder.window[1] * decoder.sfreq), 0
    times: list[float] = []
    print("Trials  median ms  longest ms  memory MB")
    while len(times) < count:
        start, done = stream.signal.pushed, 0
        for cue, label in run.markers[: count - len(times)]:
            stream.push(run.samples[:, done : (done := cue + length)])
            began = time.perf_counter()
            stream.cue(start + cue, label)
            times.append(1000 * (time.perf_counter() - began))
            learnt += sum(scored.learnt for scored in stream.scored_cues())
            stream.commands(), stream.signal.repairs()
        stream.reset()
        if len(times) in (100, 300, 1000, count):
            newest, memory = times[-100:], psutil.Process().memory_info().rss / 1e6
            print(f"{len(times):6}  {np.median(newest):9.1f}  {max(newest):10.1f}  {memory:9.1f}")
    print(f"Learnt from {learnt} of {count} trials. Each row is the last 100.")


if __name__ == "__main__":
    with threadpool_limits(1):  # as in the live loop
        main()
