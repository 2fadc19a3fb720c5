"""`rtmci` with its page, in a process of its own. The audio benchmark uses this too."""

import contextlib
import re
import subprocess
import tempfile
from pathlib import Path

from tests.support import RTMCI, wait_until


@contextlib.contextmanager
def serving(*arguments):
    """Gives the page's address, and the file that holds the log."""
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("w") as file:
        process = subprocess.Popen([*RTMCI, *map(str, arguments)], stdout=file, stderr=file)

        def address():
            assert process.poll() is None, log.read_text()
            return re.search(r"http://\S+/", log.read_text())

        try:
            yield wait_until(address, 180)[0], log
        finally:
            process.terminate()
            process.wait(60)
        assert process.returncode == 0, log.read_text()
