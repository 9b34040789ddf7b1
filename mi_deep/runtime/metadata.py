"""What a decoder file holds beside its graph. ``docs/decoder-format.md`` describes it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mi_deep.dsp.chain import ChainDesign, window_samples
from mi_deep.dsp.markers import Events
from mi_deep.dsp.spatial import Spatial

FORMAT_VERSION = 1
INPUT, OUTPUT, FEATURES = "eeg", "probabilities", "features"
CHECKSUM_KEY = "sha256"
BLANK_CHECKSUM = "0" * 64


@dataclass(frozen=True, eq=False)
class Metadata:
    events: Events
    chain: ChainDesign
    spatial: Spatial
    window: tuple[float, float]
    accumulate: int
    provenance: dict[str, Any]

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self.events)

    @property
    def window_samples(self) -> tuple[int, int]:
        return window_samples(self.window, self.chain.sfreq)

    def to_properties(self) -> dict[str, str]:
        """ONNX metadata properties, each value in JSON."""
        values = {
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
        return {key: json.dumps(value, allow_nan=False) for key, value in values.items()}

    @classmethod
    def from_properties(cls, properties: Mapping[str, str]) -> "Metadata":
        def read(key: str) -> Any:
            return json.loads(properties[key])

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
        )


def checksum(content: bytes, stored: str = BLANK_CHECKSUM) -> str:
    """The SHA-256 of a decoder file, taken with its ``stored`` checksum blanked out."""
    return hashlib.sha256(content.replace(stored.encode(), BLANK_CHECKSUM.encode())).hexdigest()
