"""The options of every command that reads recordings.

def command(file: Path, rate: Rate = None, channels: Channels = None, units: Units = None, ...):
    recording = read_recording(file, **reading(rate, channels, units, stream))
"""

from typing import Annotated, Any

import typer

_PANEL = "Reading files"

Rate = Annotated[
    float | None,
    typer.Option(
        "--rate",
        metavar="HZ",
        help="The sampling rate. Overrides the file's own, and rescales its times.",
        rich_help_panel=_PANEL,
    ),
]
Channels = Annotated[
    str | None,
    typer.Option(
        "--channels",
        metavar="A,B,...",
        help="The electrodes to use, or a name for each column in order, with - for one to leave out.",
        rich_help_panel=_PANEL,
    ),
]
Units = Annotated[
    str | None,
    typer.Option(
        "--units",
        metavar="UNIT",
        help="What the values really are: uV, mV, V, or a number of microvolts per count.",
        rich_help_panel=_PANEL,
    ),
]
Stream = Annotated[
    str | None,
    typer.Option(
        "--stream",
        metavar="NAME_OR_NUMBER",
        help="The EEG stream of an XDF file that has several.",
        rich_help_panel=_PANEL,
    ),
]


def reading(
    rate: float | None = None,
    channels: str | None = None,
    units: str | None = None,
    stream: str | None = None,
) -> dict[str, Any]:
    """The keywords of `read_recording` for these options."""
    names = None if channels is None else [name.strip() for name in channels.split(",")]
    return {"rate_hz": rate, "channels": names, "units": units, "stream": stream}
