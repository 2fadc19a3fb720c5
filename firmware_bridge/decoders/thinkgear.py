"""NeuroSky ThinkGear: checksummed packets of coded rows, one raw sample each, and a summary every second."""

from collections.abc import Iterator

from firmware_bridge.decoders.base import Decoder, Layout, Numbered

BAUD = 57600
DONGLE_BAUD = 115200
SYNC = b"\xaa\xaa"
POOR_SIGNAL = 0x02
RAW = 0x80
DONGLE_CONNECTED = 0xD0
DONGLE_STANDBY = 0xD4
NO_CONTACT = 200

UV_PER_COUNT = 1.8 / 4096 / 2000 * 1e6
"""Approximate: NeuroSky gives another gain for older modules."""
LAYOUT = Layout("NeuroSky ThinkGear", 512.0, ("Fp1",), (-2048 * UV_PER_COUNT, 2047 * UV_PER_COUNT))

_LONGEST_PAYLOAD = 169
_RAW_PACKET_BYTES = 8
_RAW_PACKET_START = SYNC + bytes([4, RAW, 2])
_EXTENDED = 0x55
_LARGEST_SURPLUS = 32


def rows(payload: bytes) -> Iterator[tuple[int, bytes]]:
    """Each row's code and value. Extended rows, and a row that is cut short, are left out."""
    at = 0
    while at < len(payload):
        start = at
        while at < len(payload) and payload[at] == _EXTENDED:
            at += 1
        if at + 1 >= len(payload):
            return
        code, plain = payload[at], at == start
        first, size = (at + 1, 1) if code < 0x80 else (at + 2, payload[at + 1])
        at = first + size
        if plain and at <= len(payload):
            yield code, payload[first:at]


class ThinkGearDecoder(Decoder):
    """There is no counter, so loss is found in two other ways.

    A packet that is damaged shows where it was. One that vanishes shows at the next summary, which should
    come 512 samples after the last.
    """

    layout = LAYOUT
    wrap_samples = 512
    locates_loss = False

    def __init__(self) -> None:
        super().__init__()
        self.dongle: tuple[int, bytes] | None = None
        """The last status row of a MindWave USB dongle."""
        self._buffer = b""
        self._skipped_bytes = 0
        self._index = 0
        self._summary_index: int | None = None
        self._surplus = 0

    def _decode(self, data: bytes, channel: str) -> Iterator[Numbered]:
        for payload in self._payloads(data):
            for code, value in rows(payload):
                if code == RAW and len(value) == 2:
                    if self._surplus:
                        self._surplus -= 1
                        continue
                    yield self._index, (int.from_bytes(value, "big", signed=True) * UV_PER_COUNT,)
                    self._index += 1
                elif code == POOR_SIGNAL:
                    self.contact = {LAYOUT.channels[0]: max(1 - value[0] / NO_CONTACT, 0.0)}
                    self._count_second()
                elif DONGLE_CONNECTED <= code <= DONGLE_STANDBY:
                    self.dongle = code, value

    def _count_second(self) -> None:
        if self._summary_index is None:
            self._summary_index = self._index
        missing = (self._summary_index - self._index) % self.wrap_samples
        if missing > self.wrap_samples - _LARGEST_SURPLUS:
            self._surplus = self.wrap_samples - missing
        else:
            self._index, self._surplus = self._index + missing, 0

    def _payloads(self, data: bytes) -> Iterator[bytes]:
        buffer, at = self._buffer + data, 0
        while len(buffer) - at > 3:
            length = buffer[at + 2]
            if buffer.startswith(SYNC, at) and length <= _LONGEST_PAYLOAD:
                if at + 3 + length >= len(buffer):
                    break
                payload = buffer[at + 3 : at + 3 + length]
                # One damaged length in 256 passes the checksum, and would swallow the packets that follow.
                if (sum(payload) + buffer[at + 3 + length]) % 256 == 255 and _RAW_PACKET_START not in payload:
                    self._account_for_skipped()
                    yield payload
                    at += 4 + length
                    continue
            at += 1
            self._skipped_bytes += 1
        self._buffer = buffer[at:]

    def _account_for_skipped(self) -> None:
        """Bytes that could not be read stand for a damaged sample, or two. More than that is garbage."""
        damaged = (self._skipped_bytes + _RAW_PACKET_BYTES // 2) // _RAW_PACKET_BYTES
        if damaged and self._index:
            self.errors += 1
            self._index += damaged if damaged <= 2 else 1
        self._skipped_bytes = 0
