import logging

import pytest

from rtmci import read_recording
from rtmci.cli import main


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name that tells nothing, and read that."""

    def save_and_read(content, *arguments, name="recording", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(path, *arguments, **options)

    return save_and_read


@pytest.fixture
def rtmci(capsys):
    """Run a command in this process. Gives its exit status, stdout and stderr."""
    logger = logging.getLogger("rtmci")
    handlers, level = logger.handlers, logger.level

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([*map(str, arguments)])
        return stopped.value.code, *capsys.readouterr()

    yield run
    logger.handlers = handlers
    logger.setLevel(level)
