"""Reading and writing recordings."""

from rtmci.files.read import read_recording
from rtmci.files.recording import Recording

__all__ = ["Recording", "read_recording"]
