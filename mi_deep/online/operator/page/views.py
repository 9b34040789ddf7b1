"""What the page is sent, as plain values."""

import logging
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from mi_deep.dsp.quality import judge_channels
from mi_deep.online.recent import Recent
from mi_deep.online.status import Status

_TRACE_SECONDS = 4.0
_POINTS_PER_SECOND = 100
_BASELINE_SECONDS = 0.5
_LARGEST_UV = 10_000


def status_view(status: Status, ended: bool) -> dict[str, Any]:
    return {
        "screen": vars(status.screen),
        "probabilities": status.probabilities,
        "classes": status.classes,
        "stage": status.stage,
        "stream": status.stream,
        "state": "ended" if ended else status.state,
        "bad": status.bad_channels,
        "paused": status.paused,
        "canRefit": status.can_refit,
        "recording": status.recording,
        "decoder": status.decoder,
        "command": status.command,
        "commands": status.n_commands,
        "gaps": status.n_gaps,
        "score": status.score(),
        "latency": status.latency_ms(),
        "notices": [[n.level >= logging.WARNING, n.text] for n in status.notices.copy()],
    }


def signal_view(recent: Recent | None) -> list[dict[str, Any]]:
    """Each electrode's quality over the last second, and its trace in microvolts."""
    if recent is None:
        return []
    layout, stop = recent.layout, recent.stop
    start = max(recent.start, stop - round(_TRACE_SECONDS * layout.sfreq))
    samples = recent.read(start, stop)[list(layout.eeg)]
    factor = max(1, round(layout.sfreq / _POINTS_PER_SECOND))
    if (points := samples.shape[1] // factor) < 2:
        return []
    qualities = judge_channels(samples[:, -round(layout.sfreq) :], layout.sfreq)
    finite = np.nan_to_num(samples[:, -points * factor :], posinf=0, neginf=0).astype(np.float64)
    traces = finite.reshape(len(samples), points, factor).mean(axis=2)
    traces -= uniform_filter1d(traces, round(_BASELINE_SECONDS * layout.sfreq / factor), axis=1)
    rounded = np.clip(traces, -_LARGEST_UV, _LARGEST_UV).round().astype(int).tolist()
    return [
        {"name": layout.channels[row], "state": q.state, "level": round(q.level_uv), "trace": trace}
        for row, q, trace in zip(layout.eeg, qualities, rounded, strict=True)
    ]
