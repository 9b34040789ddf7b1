"""What a decoder file holds beside its graph. ``docs/decoder-format.md`` describes it."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mi_deep.dsp.chain import ChainDesign, window_samples
from mi_deep.dsp.markers import Events
from mi_deep.dsp.spatial import Spatial
from mi_deep.graphs.editing import with_properties
from mi_deep.runtime.control import Control
from mi_deep.runtime.readout import Readout
from mi_deep.runtime.seconds import Seconds

FILE_NAME = "decoder.onnx"
FORMAT_VERSION = 1
INPUT, OUTPUT, FEATURES = "eeg", "probabilities", "features"
# Of the keys "learning" and "commands". A reader that does not know theirs decodes without them.
ADDITIONS_VERSION = 1
CHECKSUM_KEY = "sha256"
BLANK_CHECKSUM = "0" * 64


@dataclass(frozen=True, eq=False)
class Metadata:
    """``shared`` is the part of the matrix that comes before alignment, if it is known."""

    events: Events
    chain: ChainDesign
    spatial: Spatial
    window: tuple[float, float]
    accumulate: int
    provenance: dict[str, Any]
    readout: Readout | None = None
    shared: np.ndarray | None = None
    aligns_itself: bool = False
    control: Control | None = None

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self.events)

    @property
    def window_samples(self) -> tuple[int, int]:
        return window_samples(self.window, self.chain.sfreq)

    @property
    def seconds(self) -> Seconds:
        return Seconds(len(self.chain.channels), self.window_samples[1], self.chain.sfreq)

    @property
    def is_aligned(self) -> bool:
        return self.provenance.get("signal", {}).get("align", True)

    @property
    def used_channels(self) -> np.ndarray:
        """An electrode that was dead in calibration has no weight, and may stay dead."""
        weight = np.abs(self.spatial.matrix).max(axis=0)
        return weight > 1e-6 * weight.max()

    def calibration(self) -> np.ndarray | None:
        """The covariance of the filtered signal that the matrix whitens, or else which it uses."""
        used = self.used_channels
        if self.aligns_itself or not self.is_aligned:
            return None if used.all() else np.outer(used, used).astype(float)
        inverse = np.linalg.pinv(self.spatial.matrix, rcond=1e-6) * used[:, None]
        return inverse @ inverse.T

    def written_into(self, graph: bytes) -> bytes:
        """A decoder file: ``graph`` with this read-out, these properties and their checksum."""
        if self.readout:
            graph = self.readout.ending(graph)
        content = with_properties(graph, self.to_properties() | {CHECKSUM_KEY: BLANK_CHECKSUM})
        before, _, after = content.rpartition(BLANK_CHECKSUM.encode())
        return before + checksum(content).encode() + after

    def to_properties(self) -> dict[str, str]:
        """ONNX metadata properties, each value in JSON."""
        values: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "classes": self.classes,
            "events": self.events,
            "channels": self.chain.channels,
            "sfreq": self.chain.sfreq,
            "window": self.window,
            "chain": {
                "taps": self.chain.taps.tolist(),
                "sections": self.chain.sections.tolist(),
                "offset": self.spatial.offset.tolist(),
                "matrix": self.spatial.matrix.tolist(),
                "accumulate": self.accumulate,
            },
            "provenance": self.provenance,
        }
        if self.readout:
            values["learning"] = {
                "version": ADDITIONS_VERSION,
                "readout": self.readout.stored(),
                "aligns_itself": self.aligns_itself,
            }
        if self.control:
            values["commands"] = {"version": ADDITIONS_VERSION, **self.control.stored()}
        values["chain"]["shared"] = self.shared
        return {
            key: json.dumps(value, allow_nan=False, default=np.ndarray.tolist)
            for key, value in values.items()
        }

    @classmethod
    def from_properties(cls, properties: Mapping[str, str]) -> "Metadata":
        def read(key: str) -> Any:
            return json.loads(properties[key])

        def addition(key: str) -> dict[str, Any]:
            value = json.loads(properties.get(key, "{}"))
            return value if value.get("version") == ADDITIONS_VERSION else {}

        learning, commands = addition("learning"), addition("commands")
        chain, events = read("chain"), read("events")
        start, stop = read("window")
        return cls(
            events={label: tuple(events[label]) for label in read("classes")},
            chain=ChainDesign(
                channels=tuple(read("channels")),
                sfreq=float(read("sfreq")),
                sections=np.array(chain["sections"], float).reshape(-1, 6),
                taps=np.array(chain["taps"], float),
            ),
            spatial=Spatial(np.array(chain["matrix"], float), np.array(chain["offset"], float)),
            window=(start, stop),
            accumulate=int(chain["accumulate"]),
            provenance=read("provenance"),
            readout=Readout.from_stored(learning["readout"]) if learning else None,
            shared=None if chain.get("shared") is None else np.array(chain["shared"], float),
            aligns_itself=learning.get("aligns_itself", False),
            control=Control.from_stored(commands) if commands else None,
        )


def checksum(content: bytes, stored: str = BLANK_CHECKSUM) -> str:
    """The SHA-256 of a decoder file, taken with its ``stored`` checksum blanked out."""
    return hashlib.sha256(content.replace(stored.encode(), BLANK_CHECKSUM.encode())).hexdigest()


def is_intact(content: bytes) -> bool:
    """Whether the file has its right checksum, found without opening it as ONNX."""
    stored = re.findall(rb"%b\x12\x40([0-9a-f]{64})" % CHECKSUM_KEY.encode(), content)
    return any(value.decode() == checksum(content, value.decode()) for value in stored)
