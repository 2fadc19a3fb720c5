"""Keeps a long run's memory from creeping up."""

import ctypes
import platform

_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8


def keep_heap_compact() -> None:
    """Call it before threads start. It affects the whole process, so only the command line does.

    Left alone, glibc gives threads heaps of their own, and moves ever larger blocks into them. Each
    reconnection and each reader brings new threads, and the holes that they leave are never given back.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_ARENA_MAX, 2)
        libc.mallopt(_M_MMAP_THRESHOLD, 128 * 1024)
