"""The control channel that every Muse has: framed text one way, pieces of JSON the other."""

import json
from typing import Any

SERVICE = "0000fe8d-0000-1000-8000-00805f9b34fb"
CHANNELS = ("TP9", "AF7", "AF8", "TP10")
_LONGEST_REPLY = 2048


def characteristic(number: int) -> str:
    return f"273e{number:04x}-4c4d-454d-96be-f03bac821358"


CONTROL = characteristic(0x01)


def command(text: str) -> bytes:
    return bytes([len(text) + 1]) + text.encode("ascii") + b"\n"


class Replies:
    """Joins notifications into the flat JSON objects that they spell."""

    def __init__(self) -> None:
        self._text = b""

    def feed(self, data: bytes) -> list[dict[str, Any]]:
        if not data:
            return []
        # The bytes beyond the count are left over from earlier replies.
        *closed, rest = (self._text + data[1 : 1 + data[0]]).split(b"}")
        self._text = rest[-_LONGEST_REPLY:]
        replies = []
        for text in closed:
            try:
                replies.append(json.loads("{" + text.rpartition(b"{")[2].decode("latin-1") + "}"))
            except (ValueError, RecursionError):
                continue
        return replies

    def battery_percent(self, data: bytes) -> float | None:
        """Feed a notification, and give the charge if it completes a status reply."""
        for reply in self.feed(data):
            charge = reply.get("bp")
            if isinstance(charge, int | float) and 0 <= charge <= 100:
                return float(charge)
        return None
