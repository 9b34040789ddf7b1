"""The processes that ``live.py`` compares. Each reads one stream and publishes another.

All publish through pylsl, stamped with the newest sample's time, and all are timed at that call.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import pylsl

WINDOW_SECONDS, STEP_SAMPLES = 4, 10


def ours(name: str, seconds: float, decoder: str, learn: str) -> None:
    from mi_deep.cli.main import main

    settings = {"decoder": decoder, "stream": name, "lsl.prefix": name, "duration": seconds}
    settings |= {"learn": learn, "repair": "true"}
    if main(["online", *(f"{key}={value}" for key, value in settings.items())]):
        sys.exit(1)


def relay(name: str, seconds: float) -> None:
    """The floor: a blocking pull and a push, with no work between them."""
    outlet = _outlet(name)
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0], as_numpy=True)
    inlet.open_stream()
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        _, stamps = inlet.pull_chunk(0.5, STEP_SAMPLES)
        if len(stamps):
            outlet.push_sample([0.5, 0.5], stamps[-1])


def peer(name: str, seconds: float, poll: str) -> None:
    """mne-lsl, acquiring by hand to spare a thread, and braindecode's EEGNet on one thread."""
    import torch
    from braindecode.models import EEGNet
    from mne_lsl.stream import StreamLSL

    torch.set_num_threads(1)
    outlet = _outlet(name)
    stream = StreamLSL(WINDOW_SECONDS, name=name).connect(acquisition_delay=None, timeout=60)
    stream.filter(8, 30)
    n_times = round(WINDOW_SECONDS * stream.info["sfreq"])
    network = EEGNet(n_chans=len(stream.ch_names), n_outputs=2, n_times=n_times).eval()
    end = time.monotonic() + seconds
    with torch.inference_mode():
        while time.monotonic() < end:
            stream.acquire()
            if stream.n_new_samples < STEP_SAMPLES:
                time.sleep(float(poll))
                continue
            window, stamps = stream.get_data()
            logits = network(torch.from_numpy(window[None]).float())
            outlet.push_sample(logits.softmax(1)[0].tolist(), stamps[-1])
    stream.disconnect()


def _outlet(name: str) -> pylsl.StreamOutlet:
    info = pylsl.StreamInfo(f"{name}-probabilities", "Probabilities", 2, 0, "float32", name + "p")
    return pylsl.StreamOutlet(info)


def main() -> None:
    kind, report, name, seconds, *options = sys.argv[1:]
    published, push = [], pylsl.StreamOutlet.push_sample

    def timed_push(outlet: pylsl.StreamOutlet, values: list[Any], stamp: float) -> None:
        if len(values) > 1:  # the probabilities, and not a command or the intent
            published.append((stamp, pylsl.local_clock()))
        push(outlet, values, stamp)

    pylsl.StreamOutlet.push_sample = timed_push
    contenders: dict[str, Any] = {"ours": ours, "relay": relay, "peer": peer}
    contenders[kind](name, float(seconds), *options)
    Path(report).write_text(json.dumps(published), encoding="utf-8")


if __name__ == "__main__":
    main()
