"""Filling in ``page.html``."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import yaml
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from mi_deep import __version__
from mi_deep.data.trials import Trials
from mi_deep.evaluation.electrodes import electrode_quality
from mi_deep.evaluation.metrics import Figures
from mi_deep.evaluation.outcome import Curves
from mi_deep.evaluation.report import charts, maps
from mi_deep.evaluation.report.drawing import embedded, style
from mi_deep.evaluation.report.physiology import power_change
from mi_deep.evaluation.tables import (
    Table,
    command_tables,
    comparison_tables,
    control_advice,
    percent,
    span,
    subject_table,
)
from mi_deep.runtime.commands import CommandRule


def render(
    metrics: Figures,
    trials: Trials,
    wide: Trials,
    curves: Curves,
    tables: Sequence[Table],
    config: str,
) -> str:
    """The page for ``metrics``. ``wide`` is ``trials`` unfiltered; ``config`` is YAML."""
    power, window = power_change(wide), trials.signal.trimmed_window
    live = metrics["pseudo_online"]
    with style():
        figures = {
            "calibration": charts.calibration_curve(metrics),
            "visit": charts.visit_curve(metrics),
            "trade_off": charts.command_trade_off(metrics),
            "over_time": charts.accuracy_over_time(metrics, window),
            "learning": charts.learning_curves(curves),
            "trials": charts.trial_map(trials),
            "time_frequency": maps.time_frequency(power, wide.channels),
            "bands": maps.band_maps(power, wide.channels, window),
            "patterns": maps.pattern_maps(trials),
        }
        images = {name: figure and embedded(figure) for name, figure in figures.items()}
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent, encoding="utf-8"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"percent": percent, "span": span}
    return environment.get_template("page.html").render(
        m=metrics,
        images=images,
        people=subject_table(metrics),
        comparisons=comparison_tables(metrics),
        commands=command_tables(live) if live else [],
        rule=live and CommandRule(**live["rule"]).describe(),
        advice=live and control_advice(live),
        electrodes=electrode_quality(trials),
        tables=tables,
        subjects=list(dict.fromkeys(trials.subjects.tolist())),
        signal=trials.signal,
        has_baseline=power.has_baseline,
        command=yaml.load(config, getattr(yaml, "CSafeLoader", yaml.SafeLoader))["command"],
        config=config,
        version=__version__,
        written=f"{datetime.now():%Y-%m-%d %H:%M}",
    )
