"""`--emulate`: the real driver and an emulated device, fed by the simulated wearer or a recording."""

import contextlib
import ssl
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from firmware_bridge.decoders.base import Layout
from firmware_bridge.drivers.base import Driver
from firmware_bridge.emulators import cortex
from firmware_bridge.emulators.emulator import Emulator
from firmware_bridge.emulators.faults import Faults
from firmware_bridge.emulators.firmware import BleFirmware, Firmware, SerialFirmware
from firmware_bridge.emulators.muse import AthenaFirmware, MuseFirmware
from firmware_bridge.emulators.openbci import CytonFirmware, GanglionFirmware
from firmware_bridge.emulators.thinkgear import ThinkGearFirmware
from rtmci.errors import InputError
from rtmci.lsl import local_clock
from rtmci.signals import Block, Marker, SignalInfo
from rtmci.sources.base import SourceEnded
from rtmci.sources.device_playback import Playback, load_playback
from rtmci.sources.device_source import DeviceSource
from rtmci.sources.options import SourceOptions
from rtmci.sources.wearer import Wearer

FIRMWARES: dict[str, Callable[[], Firmware]] = {
    "muse": MuseFirmware,
    "athena": AthenaFirmware,
    "cyton": CytonFirmware,
    "daisy": partial(CytonFirmware, daisy=True),
    "ganglion": GanglionFirmware,
    "ganglion:2": partial(GanglionFirmware, "2.0.1"),
    "emotiv": cortex.CortexFirmware,
    "emotiv:insight": partial(cortex.CortexFirmware, cortex.INSIGHT),
    "thinkgear": ThinkGearFirmware,
    "thinkgear:dongle": partial(ThinkGearFirmware, dongle=True),
}
"""Any other target is ignored, so that adding --emulate to a command never touches the real device."""

_GANGLION_WIRING = ("Fp1", "Fp2", "T7", "T8")
_LAST_PACKETS_S = 0.5


def emulated_source(
    kind: str, target: str | None, options: SourceOptions, wired_by_user: bool, eyes_closed: bool
) -> DeviceSource:
    firmware = FIRMWARES.get(f"{kind}:{(target or '').lower()}", FIRMWARES[kind])()
    layout, faults = firmware.layout, Faults.parse(options.emulate_faults or "")
    player: Wearer | Playback
    if options.emulate_from:
        player = load_playback(options.emulate_from, layout, options)
        channels: Sequence[str] | None = player.labels
    else:
        channels = options.channels or (_GANGLION_WIRING if kind == "ganglion" else layout.channels)
        player = Wearer(
            layout.rate_hz, _electrodes(layout, channels, wired_by_user), options.seed, None, eyes_closed
        )
    emulator = Emulator(firmware, player.read, faults, local_clock, options.seed)
    return EmulatedSource(emulator, player, channels, wired_by_user or isinstance(player, Playback))


def _electrodes(layout: Layout, channels: Sequence[str], wired_by_user: bool) -> Sequence[str]:
    """Where the wearer has each input."""
    renamed = wired_by_user or set(channels) != set(layout.channels)
    return channels if renamed and len(channels) == len(layout.channels) else layout.channels


class EmulatedSource(DeviceSource):
    def __init__(
        self,
        emulator: Emulator[Any],
        player: Wearer | Playback,
        channels: Sequence[str] | None = None,
        wired_by_user: bool = False,
    ) -> None:
        super().__init__(partial(emulated_driver, emulator), channels, wired_by_user)
        self.emulator = emulator
        self._player = player
        self._cues = deque(player.cues if isinstance(player, Playback) else ())

    def open(self, stop: threading.Event) -> SignalInfo:
        if self._has_ended():
            raise SourceEnded
        info = super().open(stop)
        return replace(info, device=f"emulated {info.device}")

    def read(self, timeout_s: float) -> Block | None:
        block = super().read(timeout_s)
        if block is None:
            if self._has_ended():
                raise SourceEnded
            return None
        markers = []
        while self._cues and (time_s := self.emulator.time_of(self._cues[0][0])) <= block.times_s[-1]:
            markers.append(Marker(time_s, self._cues.popleft()[1]))
        return block._replace(markers=tuple(markers))

    def hear(self, marker: Marker) -> None:
        if isinstance(self._player, Wearer):
            self._player.hear(marker.label, self.emulator.index_at(marker.time_s))

    def _has_ended(self) -> bool:
        if not isinstance(self._player, Playback):
            return False
        return bool(local_clock() > self.emulator.time_of(self._player.n_samples) + _LAST_PACKETS_S)


@contextlib.contextmanager
def emulated_driver(emulator: Emulator[Any]) -> Iterator[Driver[Any]]:
    """The emulator's port, radio or server, and a driver that is pointed at it."""
    firmware = emulator.firmware
    if isinstance(firmware, BleFirmware):
        from firmware_bridge.drivers.ganglion import GanglionDriver
        from firmware_bridge.drivers.muse import MuseDriver
        from firmware_bridge.emulators.ble import emulated_radio

        bluetooth = GanglionDriver if isinstance(firmware, GanglionFirmware) else MuseDriver
        yield bluetooth(firmware.name, local_clock, emulated_radio([emulator]))
    elif isinstance(firmware, SerialFirmware):
        if sys.platform == "win32":
            raise InputError("Windows has no pseudo-terminals to emulate a serial device on. Use WSL.")
        from firmware_bridge.drivers.cyton import CytonDriver
        from firmware_bridge.drivers.thinkgear import ThinkGearDriver
        from firmware_bridge.emulators.terminal import emulated_port

        with emulated_port(emulator) as port:
            yield (CytonDriver if isinstance(firmware, CytonFirmware) else ThinkGearDriver)(port, local_clock)
    else:
        from firmware_bridge.drivers.emotiv import EmotivDriver
        from firmware_bridge.drivers.emotiv_access import Credentials
        from firmware_bridge.emulators.cortex_server import emulated_cortex

        with emulated_cortex(emulator) as (url, authority_pem):
            credentials = Credentials(cortex.CLIENT_ID, cortex.CLIENT_SECRET)
            yield EmotivDriver(
                credentials, ssl.create_default_context(cadata=authority_pem), None, local_clock, url
            )
