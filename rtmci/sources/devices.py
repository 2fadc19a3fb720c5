"""The headbands that rtmci talks to directly. Each one's library is imported only when it is asked for."""

import contextlib
from typing import Any

from firmware_bridge.drivers.base import Driver
from rtmci.errors import InputError, suggest
from rtmci.lsl import local_clock
from rtmci.sources.base import Source
from rtmci.sources.device_source import DeviceSource, device_errors
from rtmci.sources.options import SourceOptions

KINDS = ("muse", "athena", "cyton", "daisy", "ganglion", "emotiv", "thinkgear")
"""`athena` and `daisy` differ from `muse` and `cyton` only in the emulator that they pick."""

_WIRED_BY_USER = ("cyton", "daisy", "ganglion")


def device_source(kind: str, target: str | None, options: SourceOptions, eyes_closed: bool = False) -> Source:
    """The source for `KIND[:TARGET]`, where the target is a headband's name or a serial port.

    `eyes_closed` is for the wearer of an emulated device.
    """
    if kind not in KINDS:
        raise InputError(f"There is no device {kind!r}. {suggest(kind, KINDS)}")
    _check(options)
    with device_errors():
        if options.emulate:
            from rtmci.sources.device_emulation import emulated_source

            return emulated_source(kind, target, options, kind in _WIRED_BY_USER, eyes_closed)
        driver = _driver(kind, target or None, options)
    return DeviceSource(lambda: contextlib.nullcontext(driver), options.channels, kind in _WIRED_BY_USER)


def _check(options: SourceOptions) -> None:
    if not options.emulate and (options.emulate_from or options.emulate_faults):
        raise InputError("--emulate-from and --emulate-faults are for an emulated device. Add --emulate.")
    if options.speed != 1:
        raise InputError("A device runs in real time, emulated or not. Leave out --speed.")
    if (options.rate_hz or options.units) and not options.emulate_from:
        raise InputError("A device's rate and units are fixed by its protocol. Leave out --rate and --units.")


def _driver(kind: str, target: str | None, options: SourceOptions) -> Driver[Any]:
    if kind in ("muse", "athena"):
        from firmware_bridge.drivers.muse import MuseDriver

        return MuseDriver(target, local_clock)
    if kind == "ganglion":
        from firmware_bridge.drivers.ganglion import GanglionDriver

        return GanglionDriver(target, local_clock)
    if kind in ("cyton", "daisy"):
        from firmware_bridge.drivers.cyton import CytonDriver

        return CytonDriver(target, local_clock)
    if kind == "thinkgear":
        from firmware_bridge.drivers.thinkgear import ThinkGearDriver

        if target is None:
            raise InputError(
                "Name the ThinkGear's serial port, as in thinkgear:COM5. `rtmci devices` lists them."
            )
        return ThinkGearDriver(target, local_clock)
    from firmware_bridge.drivers.emotiv import EmotivDriver
    from firmware_bridge.drivers.emotiv_access import load_credentials, tls_context

    credentials = load_credentials(options.emotiv_credentials)
    return EmotivDriver(credentials, tls_context(options.emotiv_ca), target, local_clock)
