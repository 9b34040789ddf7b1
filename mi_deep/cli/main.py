"""The entry point. It imports next to nothing until a command runs, so that help is instant."""

import atexit
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from mi_deep import __version__
from mi_deep.errors import MiDeepError, unknown_choice

COMMANDS = {
    "demo": "Pretrain, fine-tune and decode live, on simulated EEG",
    "inspect": "Show what a recording or a folder holds",
    "train": "Train a decoder on one person or on many",
    "finetune": "Adapt a trained decoder to a new person",
    "evaluate": "Measure accuracy on unseen runs, days or people",
    "tune": "Search for one person's best band, features and head",
    "export": "Write a run's decoder.onnx again",
    "predict": "Decode each cue of a recording",
    "replay": "Play a recording as LSL streams",
    "online": "Decode an LSL stream live",
    "record": "Cue, record and give feedback to a participant",
}
_LIVE = ("online", "record", "replay")
_NOT_IN_THE_LIVE_INSTALL = {
    "filelock", "jinja2", "joblib", "lightning", "matplotlib", "mne", "onnx", "pandas",
    "platformdirs", "pymatreader", "pyxdf", "scipy", "sklearn", "torch",
}  # fmt: skip
_USAGE = """\
mi-deep: from motor-imagery EEG to a live decoder.

Usage: mi-deep COMMAND [key=value ...]
       mi-deep COMMAND --help

Commands:
{commands}

Examples:
  mi-deep demo
  mi-deep train data=files data.path=eeg "data.events={{left:T1,right:T2}}" out=runs/pool
  mi-deep finetune base=motor data=files data.path=recordings/sub-01 out=runs/sub-01
  mi-deep online decoder=runs/sub-01/decoder.onnx"""


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            # Windows would write files and pipes in its code page.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except MiDeepError as error:
        if os.environ.get("MI_DEEP_DEBUG"):
            raise
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in _NOT_IN_THE_LIVE_INSTALL:
            raise
        print(
            f"Error: this needs {error.name}, which the live-only install leaves out. "
            "For everything, run 'pip install .' in mi-deep's folder.",
            file=sys.stderr,
        )
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _dispatch(arguments: list[str]) -> None:
    name, *rest = arguments or ["--help"]
    if name in ("-h", "--help", "help"):
        rows = (f"  {command:<10}{summary}" for command, summary in COMMANDS.items())
        print(_USAGE.format(commands="\n".join(rows)))
    elif name == "--version":
        print(f"mi-deep {__version__}")
    elif name not in COMMANDS:
        raise unknown_choice("command", name, COMMANDS)
    elif {"-h", "--help"} & set(rest):
        print(import_module(f"mi_deep.cli.commands.{name}").__doc__)
    elif {"-m", "--multirun"} & set(rest):
        from mi_deep.cli.sweep.run import run_sweep

        show_log()
        run_sweep(name, [text for text in rest if text not in ("-m", "--multirun")])
    else:
        run_command(name, rest)


def run_command(name: str, overrides: list[str]) -> None:
    """Compose and run one command. With ``--cfg`` among the overrides, print the config instead."""
    command = import_module(f"mi_deep.cli.commands.{name}")
    if name not in _LIVE:
        # Importing torch makes millions of objects that last: collecting among them takes seconds.
        gc.set_threshold(100_000, 50, 100)
        atexit.register(gc.freeze)
    from mi_deep.cli.config import compose_config

    config = compose_config(name, [text for text in overrides if text != "--cfg"])
    if "--cfg" in overrides:
        import yaml

        print(yaml.safe_dump(dict(config), allow_unicode=True, sort_keys=False), end="")
        return
    show_log()
    command.run(config)


def show_log() -> None:
    logger = logging.getLogger("mi_deep")
    if not any(isinstance(handler, _ConsoleLog) for handler in logger.handlers):
        logger.addHandler(_ConsoleLog())
    logger.setLevel(logging.INFO)


class _ConsoleLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from mi_deep.progress import console

        if record.levelno >= logging.WARNING:
            console.print(f"Warning: {record.getMessage()}", style="yellow")
        else:
            console.print(record.getMessage())
