"""The report's line and scatter charts."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mi_deep.data.trials import Trials
from mi_deep.evaluation.metrics import Figures, wilson_interval
from mi_deep.evaluation.outcome import Curves
from mi_deep.evaluation.report.drawing import GREY, colour, panels, short
from mi_deep.evaluation.report.physiology import two_dimensions
from mi_deep.evaluation.tables import decoders

_MOST_PANELS = 4
_MOST_POINTS = 600
_DAY_MARKERS = "o^sDvPX*"


def calibration_curve(metrics: Figures) -> Figure | None:
    curves = {name: entry.get("calibration_curve", ()) for name, entry in decoders(metrics).items()}
    if max(map(len, curves.values())) < 2:
        return None
    figure, [[axes]] = panels(1, 1, (5.2, 2.4), right=2.6)
    lines = []
    for index, points in enumerate(curves.values()):
        sizes = [point["trials"] for point in points]
        lines += axes.plot(sizes, [100 * p["accuracy"] for p in points], "o-", color=colour(index))
        low, high = 100 * np.array([point["interval"] for point in points]).T
        axes.fill_between(sizes, low, high, color=colour(index), alpha=0.08, linewidth=0)
    axes.legend(lines, [short(name, 34) for name in curves], loc=(1.02, 0.1))
    axes.set(xlabel="Calibration trials", ylabel="Accuracy (%)", xticks=sizes)
    _chance_line(axes, metrics["chance"])
    return figure


def accuracy_over_time(metrics: Figures, window: tuple[float, float]) -> Figure | None:
    if not (live := metrics["pseudo_online"]):
        return None
    figure, [[axes]] = panels(1, 1, (6.4, 2.2))
    axes.axvspan(*window, color=GREY, alpha=0.1, linewidth=0)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.plot(live["times"], 100 * np.array(live["accuracy_over_time"]), color=colour(0))
    axes.set(xlabel="Seconds from the cue", ylabel="Accuracy (%)", ylim=(0, 102))
    _chance_line(axes, metrics["chance"])
    return figure


def visit_curve(metrics: Figures) -> Figure | None:
    if not (points := metrics.get("visit_curve")):
        return None
    figure, [[axes]] = panels(1, 1, (6.4, 2.2))
    middles = [(point["first"] + point["last"]) / 2 for point in points]
    low, high = 100 * np.array([wilson_interval(p["accuracy"], p["n_trials"]) for p in points]).T
    axes.plot(middles, [100 * point["accuracy"] for point in points], "o-", color=colour(0))
    axes.fill_between(middles, low, high, color=colour(0), alpha=0.1, linewidth=0)
    axes.set(
        xlabel="Trial number in the visit", ylabel="Accuracy (%)", xlim=(0, None), ylim=(0, 102)
    )
    _chance_line(axes, metrics["chance"])
    return figure


def command_trade_off(metrics: Figures) -> Figure | None:
    live = metrics["pseudo_online"]
    if not live or not live["free"] or live["false_commands_per_minute"] is None:
        return None
    figure, [[axes]] = panels(1, 1, (5.2, 2.2), right=2.0)
    rates, chosen = [p["false_commands_per_minute"] for p in live["free"]], live["first_command"]
    for index, (key, style) in enumerate((("right", "o"), ("wrong", "s"))):
        shares = [100 * point["first_command"][key] for point in live["free"]]
        axes.plot(rates, shares, style, color=colour(index), markersize=4, label=key, clip_on=False)
    for rate, point in zip(rates, live["free"], strict=True):
        place = (rate, 100 * point["first_command"]["right"])
        axes.annotate(f"{point['budget']:g}", place, (8, -3), textcoords="offset points", c=GREY)
    heights = [100 * chosen["right"], 100 * chosen["wrong"]]
    axes.plot(
        [live["false_commands_per_minute"]] * 2, heights, "ko", markersize=11, fillstyle="none",
        label="the default budget", clip_on=False,
    )  # fmt: skip
    axes.set(xlabel="False commands a minute of rest", ylabel="Cues (%)")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(loc=(1.02, 0.1))
    return figure


def learning_curves(curves: Curves) -> Figure | None:
    stages = {stage: measures for stage, measures in curves.items() if measures}
    if not stages:
        return None
    columns = min(len(stages), _MOST_PANELS)
    figure, grid = panels(math.ceil(len(stages) / columns), columns, (2.1, 1.6), gaps=(0.55, 0.75))
    for axes, (stage, measures) in zip(grid.flat, stages.items(), strict=False):
        for index, (measure, values) in enumerate(measures.items()):
            label = measure.replace("val_", "validation ").replace("train_", "training ")
            marker = "o" if len(values) == 1 else ""
            axes.plot(
                np.arange(len(values)) + 1, values, marker=marker, c=colour(index), label=label
            )
        axes.set(title=stage, xlabel="Epoch", ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.legend(fontsize=8)
    for axes in grid.flat[len(stages) :]:
        axes.remove()
    return figure


def trial_map(trials: Trials) -> Figure:
    subjects = list(dict.fromkeys(trials.subjects.tolist()))[:_MOST_PANELS]
    side = 3.0 if len(subjects) == 1 else 1.9
    figure, [grid] = panels(
        1, len(subjects), (side, side), left=0.1, right=1.9, bottom=0.1, gaps=(0.15, 0)
    )
    days: dict[str, str] = {}
    for axes, subject in zip(grid, subjects, strict=True):
        own = trials[trials.subjects == subject]
        own = own[np.sort(np.random.default_rng(0).permutation(len(own))[:_MOST_POINTS])]
        points = two_dimensions(own)
        its_days = np.array([trials.dataset.runs[run].day for run in own.table["run"]])
        for day in dict.fromkeys(its_days.tolist()):
            marker = days.setdefault(day, _DAY_MARKERS[len(days) % len(_DAY_MARKERS)])
            colours = [colour(label) for label in own.labels[its_days == day]]
            axes.scatter(*points[its_days == day].T, 16, colours, marker=marker, alpha=0.75, lw=0)
        axes.set(title=short(f"Subject {subject}"), xticks=[], yticks=[])
    keys = [(name, "o", colour(index)) for index, name in enumerate(trials.classes)]
    if len(days) > 1:
        keys += [(f"day {day}", mark, GREY) for day, mark in days.items()][: len(_DAY_MARKERS)]
    handles = [Line2D([], [], marker=marker, color=tint, ls="") for _, marker, tint in keys]
    grid[-1].legend(handles, [short(name) for name, _, _ in keys], loc=(1.03, 0))
    return figure


def _chance_line(axes: Axes, chance: float) -> None:
    axes.axhline(100 * chance, color=GREY, linestyle="--", linewidth=0.8)
    place = axes.get_yaxis_transform()
    axes.text(0.995, 100 * chance, "chance", c=GREY, ha="right", va="bottom", transform=place)
