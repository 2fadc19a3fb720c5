"""Reading and writing recordings."""

from rtmci.files.read import read_recording
from rtmci.files.recording import Recording, check_same_person

__all__ = ["Recording", "check_same_person", "read_recording"]
