"""A decoder that is to go live, and what the operator is told of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

from mi_deep.dsp.electrodes import find_channels
from mi_deep.errors import MiDeepError, listed
from mi_deep.online.decoding.montage import montage_warnings
from mi_deep.online.status import Account
from mi_deep.online.streams.layout import StreamLayout
from mi_deep.runtime.commands import CommandRule
from mi_deep.runtime.decoder import Decoder
from mi_deep.runtime.shipped import fits_any_montage, is_shipped

_MOST_LISTED = 32


@dataclass(frozen=True)
class LiveDecoder:
    """``name`` is its path, or a shipped name. ``fallback`` serves if the headset does not fit it.

    A ``shipped`` decoder is yet to be fitted to the headset, or to the ``channels`` chosen of it.
    """

    decoder: Decoder
    name: str
    account: Account | None = None
    fallback: "LiveDecoder | None" = None
    shipped: bool = False
    channels: tuple[str, ...] = ()

    @classmethod
    def load(
        cls, name: str, classes: Sequence[str] | None = None, channels: tuple[str, ...] = ()
    ) -> "LiveDecoder":
        if not (is_shipped(name) and fits_any_montage(name)):
            return cls(Decoder.load(name), name)
        account = Account(f"The shipped decoder {name}, fitted to this headset")
        decoder = Decoder.load(name, classes=classes)
        return cls(decoder, name, account, shipped=True, channels=channels)

    def introduction(self, rule: CommandRule, learns: bool) -> Account:
        title, facts, warnings = self.account or Account(f"Decoding with {self.name}")
        channels = list(compress(self.decoder.channels, self.decoder.metadata.used_channels))
        facts += (
            f"It uses {len(channels)} electrodes: {listed(channels, most=_MOST_LISTED)}.",
            *["It learns from each cued trial."] * learns,
            f"Commands: {rule.describe()}.",
        )
        return Account(title, facts, (*montage_warnings(channels), *warnings))

    def decoder_for(self, layout: StreamLayout, stream: str) -> Decoder:
        electrodes = [layout.channels[row] for row in layout.eeg]
        try:
            if not self.shipped:
                find_channels(self.decoder.channels, layout.channels)
                return self.decoder
            if self.channels:
                electrodes = [electrodes[row] for row in find_channels(self.channels, electrodes)]
            classes = self.decoder.classes
            return Decoder.load(self.name, channels=electrodes, sfreq=layout.sfreq, classes=classes)
        except MiDeepError as error:
            raise MiDeepError(
                f"Stream '{stream}' does not fit the decoder {self.name}. {error} Rename them with "
                "channels=[...], or fine-tune a decoder on this headset."
            ) from error
