"""Tells runs of one visit, which are pooled, from separate visits, which make a trend."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from datetime import timedelta
from enum import StrEnum
from itertools import pairwise
from typing import TYPE_CHECKING

from rtmci.errors import InputError

if TYPE_CHECKING:  # `rtmci --help` imports this module, and should not wait for the readers
    from rtmci.files import Recording

NEW_VISIT_AFTER = timedelta(hours=4)


class Grouping(StrEnum):
    AUTO = "auto"
    ONE = "one"
    FOLDERS = "folders"
    FILES = "files"


def group_visits(
    recordings: Sequence[Recording], grouping: Grouping = Grouping.AUTO
) -> list[list[Recording]]:
    """In order of date where every file has one, and otherwise in the order given.

    `auto` goes by the dates, or by the folders if a file has no date.
    """
    _check_participants(recordings)
    dated = all(recording.started_at for recording in recordings)
    ordered = sorted(recordings, key=_start_s) if dated else list(recordings)
    visits: dict[Hashable, list[Recording]] = {}
    for key, recording in zip(_keys(ordered, grouping, dated), ordered, strict=True):
        visits.setdefault(key, []).append(recording)
    return list(visits.values())


def _keys(recordings: list[Recording], grouping: Grouping, dated: bool) -> Sequence[Hashable]:
    if grouping is Grouping.ONE:
        return [0] * len(recordings)
    if grouping is Grouping.FILES:
        return range(len(recordings))
    if grouping is Grouping.FOLDERS or not dated:
        return [recording.path and recording.path.resolve().parent for recording in recordings]
    keys = [0]
    for before, after in pairwise(recordings):
        pause_s = _start_s(after) - _start_s(before) - before.duration_s
        keys.append(keys[-1] + (pause_s > NEW_VISIT_AFTER.total_seconds()))
    return keys


def _start_s(recording: Recording) -> float:
    return recording.started_at.timestamp() if recording.started_at else 0.0


def _check_participants(recordings: Sequence[Recording]) -> None:
    names = {recording.participant: recording.path for recording in recordings if recording.participant}
    if len(names) > 1:
        first, second, *_ = (path.name if path else "a recording" for path in names.values())
        raise InputError(
            f"{first} and {second} are of different participants, and a report is about one person. "
            "Make one report for each."
        )
    paths = Counter(recording.path.resolve() for recording in recordings if recording.path)
    if twice := [path for path, count in paths.items() if count > 1]:
        raise InputError(f"{twice[0].name} is given twice, and would count twice. Give each file once.")
