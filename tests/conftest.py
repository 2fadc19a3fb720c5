"""Keeps every test, and every process that a test starts, on loopback."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import DATA

os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_api.cfg"))
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

settings.register_profile("rtmci", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("rtmci")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which are not ours to publish."""
    if not DATA.is_dir():
        pytest.skip(f"the real recordings are absent: put them in {DATA} or set RTMCI_DATA")
    return DATA
