"""The Lightning data module: a data set's trials, at the end of the signal path, in batches."""

from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

from lightning.pytorch import LightningDataModule
from torch import nn

from mi_deep.data.recording import Dataset
from mi_deep.data.splits import validation_split
from mi_deep.data.trials import load_trials
from mi_deep.errors import MiDeepError
from mi_deep.files import write_atomically
from mi_deep.training.building import shape_of
from mi_deep.training.choices import Choice, choose_model, choose_recipe, choose_signal
from mi_deep.training.decoder_file import decoder_path
from mi_deep.training.examples import Examples
from mi_deep.training.export import export_decoder
from mi_deep.training.fitting import fit, usable_trials
from mi_deep.training.learner import FitSettings
from mi_deep.training.lightning.batches import TrainingBatches, ValidationBatches
from mi_deep.training.network_export import copy_on_cpu
from mi_deep.training.recipe import Recipe, Stage
from mi_deep.training.spatial_fit import align, fit_shared

_VALIDATION_BATCH = 128


class TrialsDataModule(LightningDataModule):
    """Filtered, aligned and augmented trials, as ``train`` feeds them to a network.

    A batch is ``(windows, labels)``: float32 (batch, n_chans, n_times), and int64 indices into
    ``classes``. The recordings are read at once, so that a network can be built to fit. With
    several processes, each takes its share of every batch.

    Parameters
    ----------
    data : Dataset
        From one of the functions in ``mi_deep.data``.
    validation : float, optional
        The share of each person's trials, their latest, that is held back: 0 to 0.5. By default
        the recipe's, which for ``"quick"`` is none.
    signal : str, path or mapping
        A preset's name, a YAML file, or changes such as ``{"band": [4, 40]}``.
    recipe : str, path or mapping
        Likewise. It gives the batch size and the augmentation.
    seed : int
        Of the order of the trials, and of their augmentation.

    Attributes
    ----------
    n_chans, n_outputs, n_times : int
        Channels, classes and samples of a window.
    sfreq : float
        Hz.
    ch_names, classes : tuple of str
        In the order of a window's rows, and of the labels.
    """

    def __init__(
        self,
        data: Dataset,
        validation: float | None = None,
        *,
        signal: Choice = "motor",
        recipe: Choice | Recipe = "quick",
        seed: int = 0,
    ) -> None:
        if not isinstance(data, Dataset):
            raise MiDeepError(
                f"TrialsDataModule takes a data set, not a {type(data).__name__}. Make one with "
                "mi_deep.data.files, from_raw or from_arrays."
            )
        if validation is not None and not 0 <= validation <= 0.5:
            raise MiDeepError(f"validation={validation} must be a share from 0 to 0.5.")
        training = FitSettings(choose_recipe(recipe), seed)
        self._trials = load_trials(data, choose_signal(signal, training.recipe.signal, data.signal))
        usable, stage = usable_trials(self._trials, training), training.recipe.pretrain
        examples, _ = align(usable, fit_shared(usable, seed))
        share = stage.validation_share if validation is None else validation
        self._hold(examples, training, share, stage)

    @classmethod
    def of_examples(
        cls, examples: Examples, training: FitSettings, validation: float, stage: Stage
    ) -> "TrialsDataModule":
        """For our own fits, whose trials are already at the end of the signal path."""
        module = cls.__new__(cls)
        module._hold(examples, training, validation, stage)
        return module

    def train_dataloader(self) -> TrainingBatches:
        batches = TrainingBatches(self._learnt, self._recipe, self._seed, self._splice)
        if self.trainer:
            batches.rank, batches.world_size = self.trainer.global_rank, self.trainer.world_size
        return batches

    def val_dataloader(self) -> ValidationBatches:
        return ValidationBatches(self._held, _VALIDATION_BATCH)

    def write_decoder(self, network: nn.Module, out: str | PathLike[str]) -> Path:
        """Write a network that learnt from these batches, with their signal path, as a decoder.

        Parameters
        ----------
        network : torch.nn.Module
            From windows to logits, trained in any way, such as by a Lightning module of your own.
        out : path
            A file that ends in ``.onnx``, or a folder for ``decoder.onnx``.

        Returns
        -------
        pathlib.Path
            The file, which was checked against the network.
        """
        target = decoder_path(out)

        def trained() -> nn.Module:
            return copy_on_cpu(network)

        kind = type(network)  # the decoder calls its model so
        trained.__module__, trained.__qualname__ = kind.__module__, kind.__qualname__
        no_epochs = FitSettings(self._recipe, self._seed, {"max_epochs": 0})
        fitted = fit(self._trials, choose_model(trained), no_epochs)
        write_atomically(target, export_decoder(fitted, self._trials[:16].windows())[0])
        return target

    def _hold(
        self, examples: Examples, training: FitSettings, validation: float, stage: Stage
    ) -> None:
        super().__init__()
        self._recipe = replace(training.recipe, mirror=training.recipe.mirror and stage.mirror)
        self._seed, self._splice = training.seed, stage.splice
        if validation:
            learn, watch = validation_split(examples.trials, validation)
            self._learnt, self._held = examples[learn], examples[watch]
        else:  # Lightning validates whenever this method is overridden
            self._learnt = examples
            self.val_dataloader = partial(LightningDataModule.val_dataloader, self)  # type: ignore[method-assign]
        shape = shape_of(examples.trials)
        self.n_chans, self.n_outputs, self.n_times = shape.n_chans, shape.n_outputs, shape.n_times
        self.sfreq, self.ch_names = shape.sfreq, shape.ch_names
        self.classes = examples.trials.classes
