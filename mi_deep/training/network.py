"""Pretraining and two-stage fine-tuning of a network."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import onnx
import torch
from torch import nn

from mi_deep.data.splits import validation_split
from mi_deep.dsp.electrodes import is_scalp_site
from mi_deep.dsp.spatial import interpolation_matrix
from mi_deep.errors import MiDeepError
from mi_deep.training.examples import Examples
from mi_deep.training.learner import FitSettings, Learner, Shape
from mi_deep.training.lightning.batches import TrainingBatches, ValidationBatches
from mi_deep.training.lightning.module import MEASURES, StageModule
from mi_deep.training.lightning.trainer import run_trainer, trainer_settings
from mi_deep.training.network_export import network_to_onnx
from mi_deep.training.recipe import Stage

_LARGE_NETWORK = 10_000
_SITES = "sites"


class NetworkLearner(Learner):
    """A network, behind a layer that maps this montage to the pretrained one if they differ."""

    def __init__(self, shape: Shape, seed: int, kind: type, options: Mapping[str, Any]) -> None:
        super().__init__(shape)
        self._seed, self._kind, self._options = seed, kind, options
        self._build(shape.ch_names)

    def fit(self, examples: Examples, training: FitSettings) -> None:
        self._run("pretrain", training.recipe.pretrain, examples, training, freeze_statistics=False)

    def calibrate(self, examples: Examples, training: FitSettings) -> None:
        self.network.requires_grad_(False)
        self._core.head.requires_grad_(True)
        self._run("head", training.recipe.head, examples, training, freeze_statistics=True)
        self.network.requires_grad_(True)
        self._run("finetune", training.recipe.finetune, examples, training, freeze_statistics=True)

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
        prefix = next(name for name, part in self._core.named_modules() if part is self._core.head)
        head = [name for name in fresh if name.startswith(f"{prefix}.")]
        keeps_head = same_classes and all(name in kept for name in head)
        if not keeps_head:
            # Zeros say nothing, where random weights would first have to be unlearnt. A head of
            # several layers could not learn from zeros.
            scale = 0 if type(self._core.head) is nn.Linear else 1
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
        return network_to_onnx(self.network, self.shape.n_chans, self.shape.n_times)

    def check_exportable(self) -> None:
        self.to_onnx()

    def state(self) -> dict[str, np.ndarray]:
        weights = {name: value.numpy().copy() for name, value in self.network.state_dict().items()}
        return weights | {_SITES: np.array(self._sites)}

    def load_state(self, state: Mapping[str, np.ndarray]) -> None:
        self._build(tuple(state[_SITES].tolist()))
        self.network.load_state_dict({k: torch.tensor(v) for k, v in state.items() if k != _SITES})

    def _build(self, sites: tuple[str, ...]) -> None:
        """A fresh network whose first layers expect the electrodes ``sites``."""
        arguments = asdict(self.shape) | {"n_chans": len(sites), "ch_names": sites}
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(self._seed)
            self._sites, self._core = sites, self._kind(**arguments, **self._options)
            self.network: nn.Module = self._core
            if sites != self.shape.ch_names:
                self.network = _Remontaged(_montage_layer(self.shape.ch_names, sites), self._core)

    def _refresh_statistics(self, examples: Examples) -> None:
        """Batch-norm's statistics describe the old input, so measure them again on the new."""
        torch.optim.swa_utils.update_bn(map(torch.from_numpy, examples), self.network)

    def _run(
        self,
        name: str,
        stage: Stage,
        examples: Examples,
        training: FitSettings,
        freeze_statistics: bool,
    ) -> None:
        recipe, training = training.recipe, training.part(name)
        if sum(weight.numel() for weight in self._core.parameters()) > _LARGE_NETWORK:
            stage = replace(stage, lr=stage.lr * stage.large_factor)
        validation = None
        if stage.validation_share:
            learn, watch = validation_split(examples.trials, stage.validation_share)
            examples, validation = examples[learn], ValidationBatches(examples[watch], 128)
        batches = TrainingBatches(examples, recipe, training.seed, stage.splice)
        epochs = max(stage.epochs, math.ceil(stage.min_steps / len(batches))) if stage.epochs else 0
        if (limit := trainer_settings(training.trainer).get("max_epochs")) is not None:
            epochs = min(epochs, limit) if name == "head" else limit
        if epochs <= 0:
            return
        module = StageModule(
            self.network.train(), batches, recipe, stage, epochs, training.seed, freeze_statistics
        )
        run_trainer(module, validation, training, epochs)
        self.network.cpu().float().eval()
        if not all(weight.isfinite().all() for weight in self.network.parameters()):
            raise MiDeepError(f"Training diverged. Lower recipe.{name}.lr from {stage.lr:g}.")
        columns = (column[column.isfinite()].tolist() for column in module.curves.T)
        self.curves[name] = {
            m: values for m, values in zip(MEASURES, columns, strict=True) if values
        }


class _Remontaged(nn.Sequential):
    @property
    def head(self) -> nn.Module | None:
        return getattr(self[1], "head", None)


def _montage_layer(channels: tuple[str, ...], sites: tuple[str, ...]) -> nn.Module:
    layer = nn.Conv1d(len(channels), len(sites), 1, bias=False)
    weights = interpolation_matrix(sites, channels)
    layer.weight.data = torch.tensor(weights[:, :, None], dtype=torch.float32)
    return layer
