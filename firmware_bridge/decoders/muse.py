"""Muse 2016, Muse 2 and Muse S: one characteristic a channel, twelve 12-bit samples a packet."""

import math
import struct
from collections.abc import Iterator

from firmware_bridge.decoders.base import Decoder, Layout, Numbered, unpack_big
from firmware_bridge.decoders.muse_control import CHANNELS, CONTROL, Replies, characteristic
from firmware_bridge.decoders.sequence import Sequencer

EEG = tuple(characteristic(number) for number in (0x03, 0x04, 0x05, 0x06))
TELEMETRY = characteristic(0x0B)

PACKET_BYTES = 20
PACKET_SAMPLES = 12
UV_PER_COUNT = 125 / 256
MIDPOINT = 2048
G_PER_COUNT = 1 / 16384
DEGREES_PER_S_PER_COUNT = 0.0074768
LAYOUT = Layout("Muse", 256.0, CHANNELS, (-MIDPOINT * UV_PER_COUNT, (MIDPOINT - 1) * UV_PER_COUNT))

_MISSING = [math.nan] * PACKET_SAMPLES
_OPEN_GROUPS = 4
_Group = dict[str, list[float]]


def eeg_uv(packet: bytes) -> list[float]:
    return [(count - MIDPOINT) * UV_PER_COUNT for count in unpack_big(packet[2:], 12, PACKET_SAMPLES)]


def motion(packet: bytes, per_count: float) -> list[list[float]]:
    """Three samples of x, y and z from an accelerometer or gyroscope packet."""
    return [[count * per_count for count in sample] for sample in struct.iter_unpack(">3h", packet[2:])]


class MuseDecoder(Decoder):
    """Groups the channels' packets by counter. A group leaves when it is whole or has been overtaken."""

    layout = LAYOUT
    wrap_samples = 65536 * PACKET_SAMPLES

    def __init__(self) -> None:
        super().__init__()
        self._replies = Replies()
        self._groups: dict[int, _Group] = {}
        self._order = Sequencer[_Group](65536)

    def _decode(self, data: bytes, channel: str) -> Iterator[Numbered]:
        if channel == CONTROL:
            if (charge := self._replies.battery_percent(data)) is not None:
                self.battery_percent = charge
        elif len(data) != PACKET_BYTES:
            self.errors += 1
        elif channel == TELEMETRY:
            self.battery_percent = min(int.from_bytes(data[2:4], "big") / 512, 100.0)
        elif channel in EEG:
            counter = int.from_bytes(data[:2], "big")
            self._groups.setdefault(counter, {})[channel] = eeg_uv(data)
            while len(self._groups) > _OPEN_GROUPS or len(self._groups.get(counter, ())) == len(EEG):
                yield from self._release_oldest()

    def _release_oldest(self) -> Iterator[Numbered]:
        counter = next(iter(self._groups))
        for number, group in self._order.push(counter, self._groups.pop(counter)):
            rows = zip(*(group.get(channel, _MISSING) for channel in EEG), strict=True)
            yield from enumerate(rows, number * PACKET_SAMPLES)
