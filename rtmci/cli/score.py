"""`rtmci score`."""

import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rtmci.cli.file_options import Channels, Rate, Stream, Units, reading
from rtmci.cli.flags import with_flags
from rtmci.cli.printing import score_lines
from rtmci.settings import PipelineSettings
from rtmci.text import printable

if TYPE_CHECKING:
    from rtmci.features.erp import ErpAccumulator
    from rtmci.pipeline import Result

log = logging.getLogger(__name__)


@with_flags(PipelineSettings)
def command(
    files: Annotated[list[Path], typer.Argument(help="Runs of one person.", show_default=False)],
    model: Annotated[
        str,
        typer.Option(metavar="NAME_OR_FOLDER", help="The bundle to score with.", rich_help_panel="Scores"),
    ] = "rest",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with the ERPs in full.")] = False,
    rate: Rate = None,
    channels: Channels = None,
    units: Units = None,
    stream: Stream = None,
    **given: Any,
) -> None:
    """Score recordings, just as the daemon would have live."""
    from rtmci.files import read_recording
    from rtmci.offline import analyse, settings_for

    PipelineSettings(**given)  # a mistake in a flag is told before any file is read
    recordings = [read_recording(file, **reading(rate, channels, units, stream)) for file in files]
    pipeline = analyse(recordings, settings_for(recordings, **given), [model], on_result=_warn_of_resets)
    (score,) = pipeline.scores()
    if as_json:
        print(json.dumps({**score.as_json(), "erp": pipeline.erp.as_json()}))
    else:
        print("\n".join([*score_lines(score), *_erp_lines(pipeline.erp)]))


def _warn_of_resets(result: "Result") -> None:
    for event in result.events:
        if event.kind == "reset" and event.details["cause"] == "contact":
            log.warning(
                "Contact was lost for long, so what came before is left out as another wearer's. "
                "If it is one person, pass --afresh-after-s 0."
            )
        elif event.kind == "reset":
            log.warning("There is a reset marker, so what came before it is left out as another wearer's.")


def _erp_lines(erp: "ErpAccumulator") -> list[str]:
    lines = ["Trials, and how many each channel kept"] if erp.markers else []
    for marker in erp.markers:
        average = erp.average(marker)
        kept = ", ".join(f"{name} {n}" for name, n in zip(erp.channels, average.n_kept, strict=True))
        lines.append(printable(f"  {marker}: {average.n_trials} ({kept})"))
    return lines
