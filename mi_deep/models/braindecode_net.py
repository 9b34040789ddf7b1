"""Any of braindecode's networks, behind the interface of ours."""

import logging
import warnings
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any

import torch
from torch import Tensor, nn

from mi_deep.dsp.electrodes import is_scalp_site, positions
from mi_deep.errors import MiDeepError, unknown_choice
from mi_deep.models.sizes import check_sizes

logger = logging.getLogger(__name__)

_HEAD_RADIUS = 0.095  # metres, as in MNE


class BraindecodeNet(nn.Module):
    """Maps (batch, n_chans, n_times) to logits with braindecode's network ``name``.

    ``options`` go to that network's constructor.
    One that needs ``chs_info`` gets ``ch_names`` so, with the ideal position of each 10-20 site.
    """

    def __init__(
        self,
        n_chans: int,
        n_outputs: int,
        n_times: int,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        *,
        name: str = "EEGTCNet",
        options: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__()
        check_sizes(n_chans=n_chans, n_outputs=n_outputs, n_times=n_times)
        network_class = _network_class(name)
        electrodes: dict[str, Any] = {}

        def build(n_classes: int) -> nn.Module:
            sizes = {"n_chans": n_chans, "n_outputs": n_classes, "n_times": n_times, "sfreq": sfreq}
            network = network_class(**sizes | electrodes | dict(options or {}))
            # The trial run also gives lazy layers their weights.
            with torch.no_grad():
                shape = tuple(network.eval()(torch.zeros(2, n_chans, n_times)).shape)
            if shape != (2, n_classes):
                raise ValueError(f"its output for two windows is {shape}, not (2, {n_classes})")
            return network.train()

        try:
            with warnings.catch_warnings(record=True, action="always") as remarks:
                try:
                    self.network = build(n_outputs)
                except Exception:
                    # Only now, since some that do without would change, under stored weights.
                    if ch_names is None:
                        raise
                    electrodes["chs_info"] = _chs_info(ch_names)
                    self.network = build(n_outputs)
                wider = build(n_outputs + 1)
        except Exception as error:
            reason = str(error).strip().partition("\n")[0][:200]
            raise MiDeepError(
                f"braindecode cannot build {name} for {n_chans} channels and {n_times} samples "
                f"({reason}). Change model.options, lengthen the window or choose another "
                "model.name."
            ) from error
        # braindecode warns when it shrinks a network to fit the window.
        for remark in dict.fromkeys(str(r.message) for r in remarks if "n_times" in str(r.message)):
            logger.info("%s: %s", name, remark)
        for layer in self.network.modules():
            # Some follow their batches so slowly that a short training ends with stale statistics.
            if isinstance(layer, nn.modules.batchnorm._BatchNorm) and layer.momentum:
                layer.momentum = max(layer.momentum, 0.1)
        self._head_path = _where_they_differ(self.network, wider)

    @property
    def head(self) -> nn.Module:
        """The smallest part that holds every weight which depends on the number of classes."""
        return self.network.get_submodule(self._head_path)

    def forward(self, x: Tensor) -> Tensor:
        return self.network(x)


def _network_class(name: str) -> type[nn.Module]:
    try:
        with warnings.catch_warnings():
            # Importing braindecode calls deprecated parts of MNE and pandas.
            warnings.simplefilter("ignore", FutureWarning)
            warnings.simplefilter("ignore", DeprecationWarning)
            from braindecode.models.util import interpolated_models_dict, models_dict
    except (ImportError, OSError, RuntimeError) as error:
        raise MiDeepError(
            f"braindecode failed to load ({error}). The usual cause is a torchaudio built for "
            "another torch, such as the default torchaudio beside a CPU-only torch. Reinstall "
            "torch and torchaudio together from one index, or use model=eegnet, shallow or "
            "hemisphere, which need neither braindecode nor torchaudio."
        ) from error
    networks = models_dict | interpolated_models_dict
    for known, network_class in networks.items():
        if known.casefold() == str(name).casefold():
            return network_class
    raise unknown_choice("braindecode model.name", name, sorted(networks))


def _chs_info(ch_names: Sequence[str]) -> list[dict[str, Any]]:
    """MNE's description of each channel."""
    import mne

    info = mne.create_info(list(ch_names), 1.0, "eeg")
    if sites := [name for name in ch_names if is_scalp_site(name)]:
        places = dict(zip(sites, _HEAD_RADIUS * positions(sites), strict=True))
        montage = mne.channels.make_dig_montage(places, coord_frame="head")
        info.set_montage(montage, on_missing="ignore", verbose="error")
    return info["chs"]


def _where_they_differ(network: nn.Module, other: nn.Module) -> str:
    """The path of the smallest submodule that holds every tensor of a different shape."""
    shapes = {key: value.shape for key, value in other.state_dict().items()}
    paths = [
        key.rpartition(".")[0].partition(".parametrizations.")[0].split(".")
        for key, value in network.state_dict().items()
        if value.shape != shapes.get(key)
    ]
    shared = takewhile(lambda names: len(set(names)) == 1, zip(*paths, strict=False))
    return ".".join(names[0] for names in shared)
