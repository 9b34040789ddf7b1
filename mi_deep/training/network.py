"""Pretraining and two-stage fine-tuning of a network."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import onnx
import torch
from torch import nn

from mi_deep.dsp.electrodes import is_scalp_site
from mi_deep.dsp.spatial import interpolation_matrix
from mi_deep.errors import MiDeepError
from mi_deep.models.last_layer import last_layer
from mi_deep.own_code import brief
from mi_deep.presets import TARGET
from mi_deep.training.examples import Examples
from mi_deep.training.learner import FitSettings, Learner, Shape
from mi_deep.training.lightning.data import TrialsDataModule
from mi_deep.training.lightning.module import LitNetwork, batch_norms
from mi_deep.training.lightning.observers import watches_validation
from mi_deep.training.lightning.trainer import run_trainer, trainer_settings
from mi_deep.training.network_building import build_network
from mi_deep.training.network_export import network_to_onnx
from mi_deep.training.recipe import USUAL_VALIDATION

logger = logging.getLogger(__name__)

_SITES = "sites"


class NetworkLearner(Learner):
    """A network, behind a layer that maps this montage to the pretrained one if they differ."""

    def __init__(self, shape: Shape, seed: int, kind: type, options: Mapping[str, Any]) -> None:
        super().__init__(shape)
        self._seed, self._kind, self._options = seed, kind, options
        self._build(shape.ch_names)

    def fit(self, examples: Examples, training: FitSettings) -> None:
        self._run("pretrain", examples, training)

    def calibrate(self, examples: Examples, training: FitSettings) -> None:
        head = set(self._head().parameters())
        waiting = [w for w in self.network.parameters() if w.requires_grad and w not in head]
        for weight in waiting:
            weight.requires_grad_(False)
        self._run("head", examples, training)
        for weight in waiting:
            weight.requires_grad_(True)
        self._run("finetune", examples, training)

    def transfer(
        self, base: Learner, same_classes: bool, examples: Examples, training: FitSettings
    ) -> str:
        assert isinstance(base, NetworkLearner)
        ours, theirs = self.shape.ch_names, base._sites
        if ours != theirs and not all(map(is_scalp_site, (*ours, *theirs))):
            super().transfer(base, same_classes, examples, training)
            return "it is trained afresh, since the channels are not all named after 10-20 sites"
        self._build(theirs)
        fresh = self._core.state_dict()
        kept = {
            name: weight
            for name, weight in base._core.state_dict().items()
            if name in fresh and weight.shape == fresh[name].shape
        }
        last = self._head()
        prefix = next((name for name, part in self._core.named_modules() if part is last), None)
        head = [name for name in fresh if name.startswith(f"{prefix}.")]
        keeps_head = same_classes and all(name in kept for name in head)
        if not keeps_head:
            # Zeros say nothing, where random weights would first have to be unlearnt. A head of
            # several layers could not learn from zeros.
            scale = 0 if type(last) is nn.Linear else 1
            kept |= {name: scale * fresh[name] for name in head}
        self._core.load_state_dict(kept, strict=False)
        self._refresh_statistics(examples)
        self.calibrate(examples, training)
        mapping = "" if ours == theirs else ", each of its electrodes fed from the nearest ones"
        return f"its filters are kept{mapping}" + ("" if keeps_head else "; its last layer is new")

    def predict_proba(self, windows: np.ndarray) -> np.ndarray:
        with torch.no_grad():
            return self.network.eval()(torch.from_numpy(windows)).softmax(dim=1).numpy()

    def to_onnx(self) -> onnx.ModelProto:
        architecture = (self._kind, repr(self._options), self.shape, self._sites)
        return network_to_onnx(self.network, self.shape.n_chans, self.shape.n_times, architecture)

    def check_exportable(self) -> None:
        self.to_onnx()

    def state(self) -> dict[str, np.ndarray]:
        weights = {name: value.numpy().copy() for name, value in self.network.state_dict().items()}
        return weights | {_SITES: np.array(self._sites)}

    def load_state(self, state: Mapping[str, np.ndarray]) -> None:
        self._build(tuple(state[_SITES].tolist()))
        weights = {name: torch.tensor(value) for name, value in state.items() if name != _SITES}
        try:
            self.network.load_state_dict(weights)
        except RuntimeError as error:
            if TARGET not in self._options:
                raise
            raise MiDeepError(
                f"The stored weights do not fit {self._options[TARGET]} as it is now written "
                f"({brief(error)}). Restore its code, or train again."
            ) from error

    def _build(self, sites: tuple[str, ...]) -> None:
        """A fresh network whose first layers expect the electrodes ``sites``."""
        shape = replace(self.shape, n_chans=len(sites), ch_names=sites)
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(self._seed)
            self._sites, self._core = sites, build_network(self._kind, shape, self._options)
            self.network: nn.Module = self._core
            if sites != self.shape.ch_names:
                self.network = _Remontaged(_montage_layer(self.shape.ch_names, sites), self._core)

    def _head(self) -> nn.Module:
        """The last layer; an empty one if the network has none that we know of."""
        head = last_layer(self._core, torch.zeros(2, len(self._sites), self.shape.n_times))
        return nn.Identity() if head is None else head

    @torch.no_grad()
    def _refresh_statistics(self, examples: Examples) -> None:
        """Batch-norm's statistics describe the old input, so measure them again on the new.

        Dropout stays off, as it is wherever these statistics are used.
        """
        self.network.eval()
        momenta = {layer: layer.momentum for layer in batch_norms(self.network)}
        for layer in momenta:
            layer.reset_running_stats()
            layer.train().momentum = None  # the plain mean over the batches
        for part in np.array_split(np.arange(len(examples)), math.ceil(len(examples) / 128)):
            self.network(torch.from_numpy(examples[part].windows()))
        for layer, momentum in momenta.items():
            layer.eval().momentum = momentum

    def _run(self, name: Any, examples: Examples, training: FitSettings) -> None:
        stage, training = getattr(training.recipe, name), training.part(name)
        settings, share = trainer_settings(training.trainer), stage.validation_share
        if not share and watches_validation(settings["callbacks"]):
            share = USUAL_VALIDATION
            if training.logs and name != "head":
                logger.info(
                    "A callback watches validation, so %.0f%% of the trials are held back for it; "
                    "recipe.%s.validation sets the share.", 100 * share, name,
                )  # fmt: skip
        data = TrialsDataModule.of_examples(examples, training, share, stage)
        fewest = math.ceil(stage.min_steps / len(data.train_dataloader()))
        epochs = max(stage.epochs, fewest) if stage.epochs else 0
        if (limit := settings.get("max_epochs")) is not None:
            epochs = min(epochs, limit) if name == "head" else limit
        if epochs <= 0 or not any(weight.requires_grad for weight in self.network.parameters()):
            return
        module = LitNetwork(self.network.train(), training.recipe, name, seed=training.seed)
        run_trainer(module, data, training, epochs)
        self.network.cpu().float().eval()
        if not all(weight.isfinite().all() for weight in self.network.parameters()):
            raise MiDeepError(f"Training diverged. Lower recipe.{name}.lr from {stage.lr:g}.")
        self.curves[name] = {}
        for measured in module.history:
            for measure, value in measured.items():
                if math.isfinite(value):
                    self.curves[name].setdefault(measure, []).append(value)


class _Remontaged(nn.Sequential):
    @property
    def head(self) -> nn.Module | None:
        return getattr(self[1], "head", None)


def _montage_layer(channels: tuple[str, ...], sites: tuple[str, ...]) -> nn.Module:
    layer = nn.Conv1d(len(channels), len(sites), 1, bias=False)
    weights = interpolation_matrix(sites, channels)
    layer.weight.data = torch.tensor(weights[:, :, None], dtype=torch.float32)
    return layer
