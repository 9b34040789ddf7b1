import os
from pathlib import Path

import pytest
from hypothesis import settings

# Set before anything imports pylsl, and inherited by subprocesses: tests never leave this machine.
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl-loopback.cfg"))
# Test processes run side by side, and a thread pool in each would only fight the others.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MI_DEEP_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("MI_DEEP_TEST_DATA")
    if not folder:
        pytest.skip("MI_DEEP_TEST_DATA does not point to the real recordings")
    return Path(folder)
