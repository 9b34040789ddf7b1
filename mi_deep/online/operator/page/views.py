"""What the page is sent, as plain values."""

import logging
from functools import cache
from typing import Any

import numpy as np

from mi_deep.dsp.electrodes import is_scalp_site, positions
from mi_deep.dsp.quality import judge_channels
from mi_deep.online.recent import Recent
from mi_deep.online.status import Status

_TRACE_SECONDS = 4.0
_POINTS_PER_SECOND = 100
_BASELINE_SECONDS = 0.5
_LARGEST_UV = 10_000


def status_view(status: Status, ended: bool) -> dict[str, Any]:
    health, account = status.health, status.account
    troubled = health.fault or not health.is_eeg or status.state in ("stalled", "lost")
    return {
        "screen": vars(status.screen),
        "trouble": status.trouble_text if troubled and not (ended or status.summary) else "",
        "probabilities": None if ended else status.probabilities,
        "intent": status.intent,
        "classes": status.classes,
        "stage": status.stage,
        "progress": status.progress,
        "stream": status.stream,
        "state": "ended" if ended else status.state,
        "bad": health.fault,
        "isEeg": health.is_eeg,
        "mains": health.mains,
        "lost": health.lost_share,
        "gaps": status.n_gaps,
        "paused": status.paused,
        "offers": status.offers,
        "canRefit": "refit" in status.offers,
        "recording": status.recording,
        "diskRefuses": status.disk_refuses,
        "decoder": status.decoder,
        "account": account and account._asdict(),
        "aligning": status.aligning,
        "learnt": status.n_learnt,
        "command": status.command,
        "commands": status.n_commands,
        "tally": {
            key: getattr(status.tally, key) for key in ("right", "wrong", "unanswered", "false")
        },
        "score": status.score(),
        "latency": status.latency_ms(),
        "notices": [[n.level >= logging.WARNING, n.text] for n in status.notices.copy()],
        "summary": status.summary,
    }


def signal_view(recent: Recent | None, status: Status) -> list[dict[str, Any]]:
    """Each electrode's place, its quality over the last second, and its trace in microvolts."""
    if recent is None:
        return []
    layout, stop, health = recent.layout, recent.stop, status.health
    start = max(recent.start, stop - round(_TRACE_SECONDS * layout.sfreq))
    samples = recent.read(start, stop)[list(layout.eeg)]
    if (arrived := np.isfinite(samples).any(axis=0)).any():  # a lost sample is no electrode's fault
        samples = samples[:, arrived]
    factor = max(1, round(layout.sfreq / _POINTS_PER_SECOND))
    if samples.shape[1] < 2 * factor:
        return []
    qualities = judge_channels(samples[:, -round(layout.sfreq) :], layout.sfreq)
    traces = _traces(samples, factor, round(_BASELINE_SECONDS * layout.sfreq / factor))
    states = health.bad | dict.fromkeys(status.left_out, "left-out")
    names = (layout.channels[row] for row in layout.eeg)
    return [
        {
            "name": name,
            "place": _place(name),
            "state": states.get(name, quality.state),
            "rebuilt": name in health.bad and bool(status.probabilities),
            "level": round(quality.level_uv),
            "trace": trace,
        }
        for name, quality, trace in zip(names, qualities, traces, strict=True)
    ]


def _traces(samples: np.ndarray, factor: int, baseline: int) -> list[list[int]]:
    """Means of ``factor`` samples, less their moving average over ``baseline`` of those."""
    points = samples.shape[1] // factor
    finite = np.nan_to_num(samples[:, -points * factor :], posinf=0, neginf=0).astype(np.float64)
    traces = finite.reshape(len(samples), points, factor).mean(axis=2)
    padding = [(0, 0), (baseline // 2 + 1, (baseline - 1) // 2)]
    sums = np.pad(traces, padding, mode="symmetric").cumsum(axis=1)
    traces -= (sums[:, baseline:] - sums[:, :-baseline]) / baseline
    return np.clip(traces, -_LARGEST_UV, _LARGEST_UV).round().astype(int).tolist()


@cache
def _place(name: str) -> tuple[float, float] | None:
    """Seen from above with the nose up; the line through nasion and ears has radius 1."""
    if not is_scalp_site(name):
        return None
    x, y, z = positions([name])[0]
    radius, angle = np.arccos(z) / (np.pi / 2), np.arctan2(y, x)
    return round(float(radius * np.cos(angle)), 3), round(float(radius * np.sin(angle)), 3)
