"""What it takes to be let into Emotiv's Cortex service, and what to do when it refuses."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from firmware_bridge.errors import DeviceAbsent, DeviceError, SetupError

_KEYS = ("EMOTIV_CLIENT_ID", "EMOTIV_CLIENT_SECRET", "EMOTIV_LICENSE")

QUOTA_USED_UP = -32019
NOT_APPROVED = "Emotiv has not let this app in yet. Approve it in the EMOTIV Launcher."
NO_HEADSET = "No Emotiv headset is connected. Switch it on, and check that the EMOTIV Launcher shows it."
NO_LICENCE = (
    "Emotiv refuses raw EEG without a paid licence that covers it. Get one, and enable EEG for your app at "
    "emotiv.com."
)
_REFUSALS: dict[tuple[int, ...], tuple[type[Exception], str]] = {
    (-32002, -32016, QUOTA_USED_UP, -32024, -32027): (DeviceError, NO_LICENCE),
    (-32021,): (
        SetupError,
        "Emotiv does not accept the client id and secret. Copy them anew from emotiv.com.",
    ),
    (-32142,): (DeviceError, "The Emotiv app is unpublished. Log in to the EMOTIV Launcher as its owner."),
    (-32102,): (DeviceAbsent, NOT_APPROVED),
    (-32033,): (DeviceAbsent, "Nobody is logged in to Emotiv. Log in to the EMOTIV Launcher."),
    (-32000, -32003): (DeviceAbsent, "Emotiv cannot reach its cloud. Connect this machine to the internet."),
    (-32001, -32004, -32152): (DeviceAbsent, NO_HEADSET),
}
_OTHER_REFUSAL = (DeviceAbsent, "Emotiv refused a request. Restart the EMOTIV Launcher if this goes on.")


def refusal(code: int, message: str) -> Exception:
    """The error for a code of Cortex's. The list of codes is not whole, so its own words always follow."""
    kind, advice = next((entry for codes, entry in _REFUSALS.items() if code in codes), _OTHER_REFUSAL)
    return kind(f"{advice} (Cortex {code}: {message})")


@dataclass(frozen=True)
class Credentials:
    client_id: str = field(repr=False)
    client_secret: str = field(repr=False)
    licence: str = field(default="", repr=False)


def load_credentials(path: Path | None = None) -> Credentials:
    """From a file of `NAME=value` lines, or without one from the environment variables of those names."""
    values = os.environ if path is None else _read_assignments(path)
    client_id, client_secret, licence = (values.get(key, "").strip() for key in _KEYS)
    if client_id and client_secret:
        return Credentials(client_id, client_secret, licence)
    if path is not None:
        raise SetupError(
            f"{path} needs the lines {_KEYS[0]}=... and {_KEYS[1]}=..., from your app at emotiv.com."
        )
    raise SetupError(
        f"Emotiv needs the client id and secret of your app at emotiv.com. Set {_KEYS[0]} and {_KEYS[1]}, "
        "or name a file of them with --emotiv-credentials."
    )


def _read_assignments(path: Path) -> dict[str, str]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise SetupError(f"Cannot read {path}: {error.strerror}. Check --emotiv-credentials.") from None
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    pairs = (line.strip().removeprefix("export ").partition("=") for line in text.splitlines())
    return {key.strip().upper(): value.strip().strip("'\"") for key, _, value in pairs}


def tls_context(authority: Path | None = None) -> ssl.SSLContext:
    """Trusts the certificates in the PEM file `authority`, or without one those of the system."""
    if authority is None:
        return ssl.create_default_context()
    # This checks the chain and the host name as the default does. From Python 3.13 the default also demands
    # a key usage extension, which Emotiv's root certificate lacks.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        context.load_verify_locations(authority)
    except OSError:
        raise SetupError(
            f"{authority} is not a readable certificate. Give --emotiv-ca the file certificates/rootCA.pem "
            "of github.com/Emotiv/cortex-example."
        ) from None
    return context
