"""Timing a whole process, for the benchmarks."""

import argparse
import compileall
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

import mi_deep

MI_DEEP = (sys.executable, "-m", "mi_deep")


@dataclass(frozen=True)
class Cost:
    """``private_mb`` leaves out mapped files, which the system drops when memory is short.

    Only Linux tells the two apart; elsewhere it equals ``resident_mb``.
    """

    seconds: float
    cpu_seconds: float
    resident_mb: float
    private_mb: float


def parser_for(doc: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=doc, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--threads", type=int, help="by default, each library chooses")
    return parser


def measure(
    command: Sequence[object],
    cache: Path,
    threads: int | None,
    prepare: Callable[[], None] | None = None,
) -> Cost:
    """Run ``command`` from launch to exit, with mi-deep's trial cache in ``cache``."""
    compileall.compile_dir(mi_deep.__path__[0], quiet=2)  # as pip does for what it installs
    environment = os.environ | {"MI_DEEP_CACHE": str(cache)}
    for name in ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        if threads:
            environment[name] = str(threads)
        else:
            environment.pop(name, None)
    resident = private = cpu = 0.0
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = psutil.Popen(
            [str(word) for word in command],
            env=environment,
            stdout=output,
            stderr=subprocess.STDOUT,
            preexec_fn=prepare,
        )
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                memory, cpu = process.memory_info(), sum(process.cpu_times()[:2])
                resident = max(resident, memory.rss)
                private = max(private, memory.rss - getattr(memory, "shared", 0))
            time.sleep(0.05)
        seconds = time.perf_counter() - start
        if process.returncode:
            output.seek(0)
            sys.exit(f"Failed:\n{output.read().decode(errors='replace')[-2000:]}")
    return Cost(seconds, cpu, resident / 2**20, private / 2**20)
