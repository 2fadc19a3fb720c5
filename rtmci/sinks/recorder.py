"""Keeps a run in XDF files: one for each wearer, layout and stretch of time."""

import errno
import logging
import math
import os
import secrets
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import IO, Any

from rtmci.errors import InputError, RtmciError
from rtmci.files.provenance import CLEAN, EVENTS, MARKERS, RAW, SCORES, Provenance
from rtmci.files.writers.xdf import XdfWriter
from rtmci.results import Cleaned, Event
from rtmci.score import Score
from rtmci.signals import RESET, REST_START, REST_STOP, Marker
from rtmci.sinks.base import Session, Sink

log = logging.getLogger(__name__)

_MAX_WAITING = 10_000
_HARMLESS_TEXT = ("kind", "cause", "channels", "state")
"""The details of events whose text can hold no host name or address. Of the others, only numbers are kept."""


class Recorder(Sink):
    """Every call is on its way to the disk when it returns, so a killed daemon loses only what was not sent yet.

    The first file is `path`, and later ones are numbered from `-002`. A file begins with its first sample.
    """

    def __init__(self, path: str | os.PathLike[str], rotate_s: float | None = None) -> None:
        self._path = Path(path)
        if self._path.suffix.lower() != ".xdf":
            raise InputError(
                f"{path}: a recording's name must end in .xdf. `rtmci clean` converts it afterwards."
            )
        if rotate_s is not None and not rotate_s > 0:
            raise InputError(f"A recording cannot rotate every {rotate_s} s. Give a time above 0.")
        _probe(self._path)
        self.paths: list[Path] = []
        """The files so far."""
        self._rotate_s = rotate_s or math.inf
        self._names = _numbered(self._path)
        self._session: Session | None = None
        self._session_id = secrets.token_hex(8)
        self._file: IO[bytes] | None = None
        self._writer: XdfWriter | None = None
        self._rotate_at_s = math.inf
        self._wearer, self._wearer_recorded = 1, False
        self._wearer_since_s, self._next_reset_s = -math.inf, math.inf
        self._resting = False
        self._markers: list[Marker] = []
        """In order of time. They wait for their samples, which decide the file."""
        self._events: deque[Event] = deque(maxlen=100)
        self._stale_models: set[str] = set()

    def start(self, session: Session) -> None:
        if self._session and session.info != self._session.info:
            self._end_file()
            self._resting = False
        self._session = session

    def cleaned(self, chunk: Cleaned) -> None:
        if not len(chunk.times_s):
            return
        if chunk.times_s[0] >= self._rotate_at_s:
            self._end_file()
        with self._writing():
            writer = self._writer or self._begin_file(float(chunk.times_s[0]))
            writer.add_samples(RAW, chunk.times_s, chunk.raw_uv)
            writer.add_samples(CLEAN, chunk.times_s, chunk.samples_uv)
            self._release_markers(float(chunk.times_s[-1]))

    def marker(self, marker: Marker) -> None:
        # A reset takes effect through its event, and would wipe out the file of the wearer before.
        if marker.label != RESET and marker.time_s >= self._wearer_since_s:
            insort(self._markers, marker, key=_time_of)
        elif marker.label == RESET and marker.time_s > self._wearer_since_s:
            self._next_reset_s = min(self._next_reset_s, marker.time_s)
        if len(self._markers) > _MAX_WAITING:
            with self._writing():
                self._release_markers(math.inf)
            del self._markers[: -_MAX_WAITING // 2]

    def event(self, event: Event) -> None:
        if event.kind == "reset":
            self._next_wearer(event.time_s)
        if self._writer:
            with self._writing():
                self._writer.add_json(EVENTS, event.time_s, _harmless(event))
                if event.kind == "status":  # so that markers do not wait through a loss of the link
                    self._release_markers(min(event.time_s, self._next_reset_s))
        elif event.kind != "status":
            self._events.append(event)

    def score(self, time_s: float, score: Score) -> None:
        # Models run on a thread of their own, so the last wearer's score may come once more after a reset.
        if score.withheld:
            self._stale_models.discard(score.model)
        if self._writer and score.model not in self._stale_models:
            with self._writing():
                self._writer.add_json(SCORES, time_s, score.as_json())

    def close(self) -> None:
        with self._writing():
            self._release_markers(self._next_reset_s)
        self._end_file()

    def _next_wearer(self, time_s: float) -> None:
        with self._writing():
            self._release_markers(time_s)
        self._end_file()
        self._markers = [marker for marker in self._markers if marker.time_s >= time_s]
        self._events.clear()
        self._wearer += self._wearer_recorded
        self._wearer_recorded, self._wearer_since_s, self._next_reset_s, self._resting = (
            False,
            time_s,
            math.inf,
            False,
        )
        self._stale_models = {model.name for model in self._session.models} if self._session else set()

    def _release_markers(self, before_s: float) -> None:
        if self._writer and (due := bisect_left(self._markers, before_s, key=_time_of)):
            markers, self._markers = self._markers[:due], self._markers[due:]
            self._writer.add_strings(MARKERS, markers)
            for _, label in markers:
                self._resting = label == REST_START or (self._resting and label != REST_STOP)

    def _begin_file(self, start_s: float) -> XdfWriter:
        assert self._session, "samples came before the session"
        session = self._session
        about = Provenance(
            kind="recording",
            participant=session.participant if self._wearer == 1 else None,
            session=self._session_id,
            wearer=self._wearer,
            device=session.info.device,
            rails_uv=session.info.rails_uv,
            settings=dict(session.settings),
            models=[model._asdict() for model in session.models],
        )
        while not self._file:
            with suppress(FileExistsError):
                self._file = _create(path := next(self._names))
                self.paths.append(path)
        log.info("Recording to file %d of this run.", len(self.paths))
        self._writer = writer = XdfWriter(
            self._file, session.info, about, start_s, datetime.now().astimezone()
        )
        if not self._wearer_recorded and self._wearer > 1:
            writer.add_strings(MARKERS, [(min(self._wearer_since_s, start_s), RESET)])
        if self._resting:
            writer.add_strings(MARKERS, [(start_s, REST_START)])
        while self._events:
            event = self._events.popleft()
            writer.add_json(EVENTS, event.time_s, _harmless(event))
        self._wearer_recorded, self._rotate_at_s = True, start_s + self._rotate_s
        return writer

    def _end_file(self) -> None:
        if self._writer and self._file:
            with self._writing():
                self._writer.add_footers()
                self._writer.commit()
                os.fsync(self._file.fileno())
            self._let_go()

    def _let_go(self) -> None:
        file, self._file, self._writer, self._rotate_at_s = self._file, None, None, math.inf
        if file:
            with suppress(OSError):
                file.close()
                if not self.paths[-1].stat().st_size:
                    self.paths.pop().unlink()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
            if self._writer:
                self._writer.commit()
        except OSError as error:
            self._let_go()
            cause = "the disk is full" if error.errno in (errno.ENOSPC, errno.EDQUOT) else error.strerror
            raise RtmciError(
                f"The recording has stopped: {cause}. What was recorded is kept. Make room on the disk, or "
                "give --record another one, and start again."
            ) from None


def _time_of(marker: Marker) -> float:
    return marker.time_s


def _create(path: Path) -> IO[bytes]:
    """A new file that only its owner can read."""
    return open(path, "xb", buffering=0, opener=lambda name, flags: os.open(name, flags, 0o600))


def _probe(path: Path) -> None:
    try:
        _create(path).close()
        path.unlink()
    except FileExistsError:
        raise InputError(
            f"{path} exists, and a recording is never overwritten. Give --record a new name."
        ) from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Give --record a folder that you can write to."
        ) from None


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    for number in count(2):
        yield path.with_stem(f"{path.stem}-{number:03d}")


def _harmless(event: Event) -> dict[str, Any]:
    details = {
        name: value
        for name, value in event.details.items()
        if name in _HARMLESS_TEXT or isinstance(value, int | float)
    }
    return Event(event.kind, event.time_s, details).as_json()
