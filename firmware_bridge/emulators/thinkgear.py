"""The firmware of a ThinkGear module, alone or behind the MindWave USB dongle."""

from collections.abc import Iterator

from firmware_bridge.decoders import thinkgear
from firmware_bridge.emulators.firmware import Packet, SerialFirmware

_HEADSET_ID = b"\x12\x34"
# Band powers, attention and meditation.
_SUMMARY_TAIL = b"\x83\x18" + bytes(24) + b"\x04\x32\x05\x32"


def packet(payload: bytes) -> Packet:
    return Packet(thinkgear.SYNC + bytes([len(payload)]) + payload + bytes([255 - sum(payload) % 256]))


class ThinkGearFirmware(SerialFirmware):
    layout = thinkgear.LAYOUT
    uv_per_count = thinkgear.UV_PER_COUNT

    def __init__(self, dongle: bool = False) -> None:
        super().__init__()
        self.baud = thinkgear.DONGLE_BAUD if dongle else thinkgear.BAUD
        self.poor_signal = 0
        self._dongle = dongle

    def connect(self) -> None:
        super().connect()
        if not self._dongle:
            self.start()

    def idle(self) -> list[Packet]:
        return [packet(bytes([thinkgear.DONGLE_STANDBY, 1, 0]))]

    def command(self, data: bytes) -> list[Packet]:
        if self._dongle and data in (b"\xc2", b"\xc0" + _HEADSET_ID):
            self.start()
            return [packet(bytes([thinkgear.DONGLE_CONNECTED, 2]) + _HEADSET_ID)]
        if self._dongle and data == b"\xc1":
            self.streaming = False
        return []

    def _frame(self, number: int, counts: list[list[int]]) -> Iterator[Packet]:
        if number % 512 == 0:
            yield packet(bytes([thinkgear.POOR_SIGNAL, self.poor_signal]) + _SUMMARY_TAIL)
        yield packet(bytes([thinkgear.RAW, 2]) + counts[0][0].to_bytes(2, "big", signed=True))
