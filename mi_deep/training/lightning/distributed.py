"""Data-parallel training in several processes of one machine."""

import logging
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import torch
from lightning.fabric.utilities.warnings import PossibleUserWarning
from lightning.pytorch import Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.strategies import DDPStrategy

from mi_deep.errors import MiDeepError


class NoPort(LightningEnvironment):
    @property
    def main_port(self) -> int:
        return 0  # the processes meet through a file


class LocalDDP(DDPStrategy):
    """Lightning's DDP in child processes, which meet through a file and talk over loopback.

    Its default launcher would run the whole command again in each process.
    """

    def __init__(self, on_cpu: bool, find_unused_parameters: bool) -> None:
        # A fork server imports torch once, not once for each process of each fit.
        forks = on_cpu and sys.platform == "linux"
        if forks:
            multiprocessing.set_forkserver_preload(["mi_deep.training.network"])
        super().__init__(
            start_method="forkserver" if forks else "spawn",
            find_unused_parameters=find_unused_parameters,
        )
        self._meeting_place = ""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The first of our code to run in a child, which must be as quiet as its parent."""
        vars(self).update(state)
        for name in ("lightning.pytorch", "lightning.fabric"):
            logging.getLogger(name).setLevel(logging.WARNING)
        hide_lightning_tips()

    @contextmanager
    def supervised(self) -> Iterator[None]:
        """Around ``Trainer.fit``: no child outlives it, and their failures are told briefly."""
        if multiprocessing.get_start_method(allow_none=True) == "loky":
            # This is one of joblib's workers, whose children would fail to look that method up.
            multiprocessing.set_start_method("spawn", force=True)
        logging.getLogger("torch.multiprocessing.spawn").setLevel(logging.ERROR)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            self._meeting_place = str(Path(folder, "store"))
            try:
                yield
            except torch.multiprocessing.ProcessRaisedException as error:
                reason = str(error).strip().splitlines()[-1]
                raise MiDeepError(f"A training process failed: {reason}") from error
            except torch.multiprocessing.ProcessExitedException as error:
                raise MiDeepError(
                    f"Training stopped, as {error}. If memory ran out, lower trainer.devices."
                ) from error
            finally:
                for process in getattr(self.launcher, "procs", ()):
                    process.kill()
                    process.join()

    def setup_distributed(self) -> None:
        _become_worker()
        self.set_world_ranks()
        torch.distributed.init_process_group(
            torch.distributed.get_default_backend_for_device(self.root_device),
            store=torch.distributed.FileStore(self._meeting_place, self.world_size),
            rank=self.global_rank,
            world_size=self.world_size,
        )
        super().setup_distributed()

    def setup(self, trainer: Trainer) -> None:
        # Torch hands tensors to its children in shared memory, where all would update one copy.
        module = trainer.lightning_module
        for tensor in chain(module.parameters(), module.buffers()):
            tensor.data = tensor.data.clone()
        super().setup(trainer)


def hide_lightning_tips() -> None:
    warnings.simplefilter("ignore", PossibleUserWarning)
    warnings.filterwarnings("ignore", ".*LeafSpec.*")  # Lightning's use of an old torch name
    warnings.filterwarnings("ignore", ".* directory .* exists and is not empty")  # on resuming
    warnings.filterwarnings("ignore", "GPU available but not used")  # the CPU is our default


def _become_worker() -> None:
    if sys.platform != "win32":
        os.environ.setdefault("GLOO_SOCKET_IFNAME", socket.if_indextoname(1))  # loopback
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
