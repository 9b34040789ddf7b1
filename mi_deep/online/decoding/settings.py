"""How a live run decodes."""

from dataclasses import dataclass, field
from typing import Any

from mi_deep.dsp.markers import Events, parse_events
from mi_deep.errors import MiDeepError, listed
from mi_deep.runtime.commands import CommandRule
from mi_deep.runtime.decoder import Decoder


@dataclass(frozen=True)
class DecodingSettings:
    """How the stream is opened. ``cued`` makes that the default for commands."""

    step: float = 0.04
    realign: bool = False
    learn: bool = False
    repair: bool = True
    noise_uv: float = 300.0
    commands: CommandRule = field(default_factory=CommandRule)
    events: Any = None
    cued: bool = False

    def __post_init__(self) -> None:
        if not self.step > 0:
            raise MiDeepError(f"step={self.step:g} must be a positive number of seconds.")
        if not self.noise_uv > 0:
            raise MiDeepError(f"noise_uv={self.noise_uv:g} must be a positive number of µV.")

    def check(self, decoder: Decoder) -> None:
        """Before the stream is looked for."""
        self.events_for(decoder)
        if self.learn:
            decoder.check_can_learn()

    def events_for(self, decoder: Decoder) -> Events:
        if self.events is None:
            return decoder.metadata.events
        events = parse_events(self.events, "events")
        if unknown := [label for label in events if label not in decoder.classes]:
            raise MiDeepError(
                f"events= names {listed(unknown)}, but the decoder knows {listed(decoder.classes)}."
            )
        return events
