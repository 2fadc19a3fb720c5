"""One event loop, on one thread, for every asynchronous link and emulator of the process.

bleak keeps its connection to the Bluetooth service for each loop, so a loop for each attempt would leak one.
"""

import asyncio
import threading
from collections.abc import Coroutine
from concurrent.futures import wait
from functools import cache
from typing import Any, TypeVar

from firmware_bridge.errors import DeviceAbsent

T = TypeVar("T")

STOPPED = "Stopped while connecting."
_starting = threading.Lock()


@cache
def _start() -> asyncio.AbstractEventLoop:
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="device-links", daemon=True).start()
    return loop


def run(work: Coroutine[Any, Any, T], timeout_s: float, stop: threading.Event | None = None) -> T:
    """Wait for `work` on the shared loop. Raises `TimeoutError`, or `DeviceAbsent` once `stop` is set."""
    with _starting:
        loop = _start()
    future = asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, timeout_s), loop)
    while not wait([future], 0.05).done:
        if stop is not None and stop.is_set() and future.cancel():
            raise DeviceAbsent(STOPPED)
    return future.result()
