"""What can go wrong with a device. Each message is one line that says what to do."""


class DeviceError(Exception):
    """Waiting will not help."""


class SetupError(DeviceError):
    """A name, file or setting that the user has to change."""


class DeviceAbsent(Exception):
    """Another attempt may succeed. The message holds no name, address or port, so it can be published."""


class LinkLost(DeviceAbsent):
    """A link that was up has broken."""


def printable(text: object, limit: int = 200) -> str:
    """Text from a device or a server as one short line that cannot steer a terminal."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())[:limit]
