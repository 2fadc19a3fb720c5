"""OpenBCI Cyton, with or without a Daisy: frames of 33 bytes with no checksum."""

import struct
from collections.abc import Iterator

from firmware_bridge.decoders.base import Decoder, Layout, Numbered, unpack_i24
from firmware_bridge.decoders.sequence import Sequencer

BAUD = 115200
FRAME_BYTES = 33
HEADER = 0xA0
UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)
"""At gain 24, which frames do not state and the driver sets."""

_WIRING = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2", "F7", "F8", "F3", "F4", "T7", "T8", "P3", "P4")
_RAILS_UV = (-(2**23) * UV_PER_COUNT, (2**23 - 1) * UV_PER_COUNT)
LAYOUT = Layout("OpenBCI Cyton", 250.0, _WIRING[:8], _RAILS_UV)
DAISY_LAYOUT = Layout("OpenBCI Cyton + Daisy", 125.0, _WIRING, _RAILS_UV)

_FRAMES_TO_LOCK = 3
_NEAR = 16


def acceleration_g(frame: bytes) -> list[float] | None:
    """x, y and z, if the frame holds a new reading."""
    if frame[-1] != 0xC0 or not any(frame[26:32]):
        return None
    return [count * 0.000125 for count in struct.unpack(">3h", frame[26:32])]


class CytonDecoder(Decoder):
    """Locks on after three frames with consecutive numbers, as EEG bytes can mimic a single one.

    Nothing in a frame says whether a Daisy is fitted. With one, odd frames hold channels 1-8 and the even
    frame after each holds 9-16; a half without its partner is dropped.
    """

    def __init__(self, daisy: bool = False) -> None:
        super().__init__()
        self._daisy = daisy
        self.layout = DAISY_LAYOUT if daisy else LAYOUT
        self.wrap_samples = 128 if daisy else 256
        self._buffer = b""
        self._locked_at: int | None = None
        self._order = Sequencer[bytes](256)
        self._first_half: tuple[int, list[float]] | None = None

    def _decode(self, data: bytes, channel: str) -> Iterator[Numbered]:
        for frame in self._frames(data):
            for number, values in self._order.push(frame[1], frame[2:26]):
                row = [count * UV_PER_COUNT for count in unpack_i24(values)]
                if not self._daisy:
                    yield number, row
                elif number % 2:
                    self._first_half = number, row
                elif self._first_half and self._first_half[0] == number - 1:
                    yield number // 2 - 1, self._first_half[1] + row

    def _frames(self, data: bytes) -> list[bytes]:
        buffer, at, frames = self._buffer + data, 0, []
        while len(buffer) - at >= FRAME_BYTES:
            if not self._continues(buffer, at):
                if len(buffer) - at < _FRAMES_TO_LOCK * FRAME_BYTES:
                    break
                if not _starts_stream(buffer, at):
                    self.errors += self._locked_at is not None
                    self._locked_at = None
                    at += 1
                    continue
            frames.append(buffer[at : at + FRAME_BYTES])
            self._locked_at = buffer[at + 1]
            at += FRAME_BYTES
        self._buffer = buffer[at:]
        return frames

    def _continues(self, buffer: bytes, at: int) -> bool:
        if self._locked_at is None or not _is_frame(buffer, at):
            return False
        return abs((buffer[at + 1] - self._locked_at + 128) % 256 - 128) <= _NEAR


def _is_frame(buffer: bytes, at: int) -> bool:
    return buffer[at] == HEADER and buffer[at + FRAME_BYTES - 1] >> 4 == 0xC


def _starts_stream(buffer: bytes, at: int) -> bool:
    return all(
        _is_frame(buffer, at + k * FRAME_BYTES)
        and (buffer[at + k * FRAME_BYTES + 1] - buffer[at + 1]) % 256 == k
        for k in range(_FRAMES_TO_LOCK)
    )
