"""Threads, reconnection and shutdown around the pipeline."""

from rtmci.config import RunSettings
from rtmci.daemon.daemon import Daemon

__all__ = ["Daemon", "RunSettings"]
