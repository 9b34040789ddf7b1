"""The checkpoint from which a killed fit resumes."""

import io
import logging
import time
import zipfile
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.plugins import TorchCheckpointIO

from mi_deep.files import write_atomically

logger = logging.getLogger(__name__)

SECONDS_BETWEEN_CHECKPOINTS = 5.0


class LatestCheckpoint(Checkpoint):
    """Rewrites one file in ``folder`` at the end of an epoch, every few seconds."""

    def __init__(self, folder: Path) -> None:
        self._file, self._seconds = folder / "latest.ckpt", SECONDS_BETWEEN_CHECKPOINTS

    def to_resume(self) -> Path | None:
        if not self._file.is_file():
            return None
        try:
            with zipfile.ZipFile(self._file) as archive:  # torch itself skips the checksums
                is_whole = archive.testzip() is None
        except zipfile.BadZipFile:
            is_whole = False
        if not is_whole:
            logger.warning("%s is damaged, so that fit starts again.", self._file)
            return None
        logger.info("Resuming from %s.", self._file)
        return self._file.resolve()

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._saved_at = time.monotonic()

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        # Resumed after its last epoch, a fit would run one more, or miss its best weights.
        if trainer.should_stop or trainer.current_epoch + 1 == trainer.max_epochs:
            return
        if trainer.strategy.broadcast(time.monotonic() - self._saved_at >= self._seconds):
            trainer.save_checkpoint(self._file, weights_only=False)
            self._saved_at = time.monotonic()


class AtomicCheckpointIO(TorchCheckpointIO):
    """Lightning's own writes through the temporary folder, which is not atomic across disks."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        content = io.BytesIO()
        torch.save(checkpoint, content)
        write_atomically(Path(path), content.getvalue())
