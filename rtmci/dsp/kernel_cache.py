"""Gives numba somewhere to keep compiled kernels, for it refuses to start with nowhere."""

import atexit
import logging
import os
import shutil
import tempfile

import numba

log = logging.getLogger(__name__)


def ensure_kernel_cache() -> None:
    """numba tries `NUMBA_CACHE_DIR`, the package's folder and the user's cache folder, in that order."""
    try:
        numba.njit(cache=True)(ensure_kernel_cache)  # this looks for a folder, and compiles nothing
    except RuntimeError:
        # A folder with a fixed name in /tmp would let another user plant machine code.
        folder = os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="rtmci-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        numba.core.config.reload_config()
        log.warning(
            "There is no folder for the compiled kernels, so every start is slow. Set NUMBA_CACHE_DIR to "
            "one that you can write to."
        )
