"""Tables that a headset's software fills with EEG, a packet counter, arrival times and markers."""

from dataclasses import dataclass

import numpy as np

from mi_deep.data.readers.columns import column_markers, find_column, load_columns
from mi_deep.data.readers.content import Channel, Content
from mi_deep.data.readers.limits import check_size
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.table import TextTable
from mi_deep.data.readers.time_column import filled_in, keep_time
from mi_deep.data.readers.timestamps import Timeline, timeline
from mi_deep.dsp.timing import rough_period

# The stamps tell when a packet reached the computer, so only a long pause in them is a loss.
_LEAST_PAUSE = 0.5


@dataclass(frozen=True)
class Packets:
    """A table's loaded ``columns``, and which of them is what."""

    columns: dict[int, np.ndarray]
    counter: int | None
    stamps: int | None
    marker: int | None

    @classmethod
    def load(
        cls,
        table: TextTable,
        names: list[str],
        signals: list[int],
        places: tuple[int | None, int | None, int | None],
        options: ReadOptions,
        notes: list[str],
    ) -> "Packets":
        """``places`` are the columns of the counter, the stamps and the markers."""
        check_size(len(signals))
        counter, stamps, marker = places
        if options.marker_column and not options.events_file:
            marker = find_column(options.marker_column, names)
        times = [index for index in (counter, stamps) if index is not None and index != marker]
        texts = [] if marker is None else [marker]
        columns = load_columns(table, names, signals, times, texts, notes)
        return cls(columns, counter if counter != marker else None, stamps, marker)

    def seconds(self) -> np.ndarray | None:
        """The stamps, which may be stored in milliseconds; None if they are of no use."""
        if self.stamps is None or self.stamps == self.marker:
            return None
        stamps = filled_in(self.columns[self.stamps])
        if not np.isfinite(stamps).all() or not (period := rough_period(stamps)) > 0:
            return None
        return stamps / 1000 if period > 0.05 else stamps

    def timing(self, sfreq: float) -> Timeline:
        counter = None if self.counter is None else self.columns[self.counter]
        return timeline(self.seconds(), sfreq, counter, 0 if counter is None else _LEAST_PAUSE)

    def content(self, labels: dict[int, str], sfreq: float, unit: str, notes: list[str]) -> Content:
        """``labels`` names the columns of EEG."""
        check_size(len(labels), sfreq=sfreq)
        signals = [self.columns[index] for index in labels]
        if not any(signal[0] for signal in signals):  # the recorder may begin with a row of zeros
            for signal in signals:
                signal[0] = np.nan
        rows = zip(labels.values(), signals, strict=True)
        content = Content([Channel(name, row.view, sfreq, unit, "eeg") for name, row in rows])
        content.notes = notes
        keep_time(content, self.timing(sfreq), len(signals[0]))
        if self.marker is not None:
            found = column_markers(self.columns[self.marker], sfreq, notes)
            content.markers = [(sample / sfreq, text) for sample, text in found]
        return content


def unnamed_note(options: ReadOptions) -> list[str]:
    if options.channels is not None:
        return []
    return ["The file names no electrodes; channels=[C3,C4,...] names them in order."]
