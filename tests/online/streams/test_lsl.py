import os
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path

import pylsl
import pytest
from live_rig import PATIENCE, unique

from mi_deep.online.streams.lsl import text_outlet

OLD_CONSUMER = """
import sys, pylsl
found = pylsl.resolve_bypred(f"starts-with(name, '{sys.argv[1]}')", 3, 20)
print(pylsl.library_version(), len(found))
"""


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(
        command,
        env=os.environ | environment,
        capture_output=True,
        encoding="utf-8",
        timeout=PATIENCE,
    )


def test_a_consumer_with_an_old_liblsl_and_no_known_peers_finds_every_stream(tmp_path, request):
    package = find_spec("mne_lsl")
    libraries = list(Path(package.origin).parent.glob("lsl/lib/*lsl*1.1[67]*")) if package else []
    if not libraries or sys.platform != "linux":
        pytest.skip("needs Linux, and the liblsl 1.17 that mne-lsl brings")
    confined = (request.config.rootpath / "tests" / "lsl-loopback.cfg").read_text(encoding="utf-8")
    (config := tmp_path / "old.cfg").write_text(confined.partition("[lab]")[0], encoding="utf-8")
    prefix = unique("ours")
    outlets = [text_outlet(f"{prefix}-{number}") for number in range(3)]
    done = python(OLD_CONSUMER, prefix, LSLAPICFG=str(config), PYLSL_LIB=str(libraries[0]))
    version, n_found = map(int, done.stdout.split())
    assert (version < 118, n_found) == (True, len(outlets))


def test_an_outlet_is_found_though_the_usual_ports_were_all_taken():
    with ExitStack() as stack:
        for port in range(16572, 16604):
            with suppress(OSError):
                stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", port))
        outlets = [text_outlet(unique("crowded")) for _ in range(2)]
    for outlet in outlets:
        assert pylsl.resolve_byprop("name", outlet.get_info().name(), timeout=PATIENCE)


def test_a_liblsl_that_does_not_load_is_explained(tmp_path):
    (library := tmp_path / "liblsl.so").write_text("no library", encoding="utf-8")
    code = "from mi_deep.cli.main import main; raise SystemExit(main(['replay', 'input=a.edf']))"
    done = python(code, PYLSL_LIB=str(library))
    assert done.returncode == 1
    assert done.stderr.startswith("Error: The LSL library, liblsl, is missing or does not load")
