"""The page that the daemon serves: a live view and a guided screening."""

from rtmci.web.server import WebServer

__all__ = ["WebServer"]
