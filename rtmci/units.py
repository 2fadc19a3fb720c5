"""The ways in which publishers and files spell a unit of voltage."""

_MICROVOLTS = {
    "nv": 1e-3,
    "nanovolt": 1e-3,
    "uv": 1.0,
    "microv": 1.0,
    "microvolt": 1.0,
    "uvolt": 1.0,
    "mv": 1e3,
    "millivolt": 1e3,
    "v": 1e6,
    "volt": 1e6,
    # mne-lsl writes the power of ten.
    "-9": 1e-3,
    "-6": 1.0,
    "-3": 1e3,
    "0": 1e6,
}


def microvolts_per(unit: str | None) -> float | None:
    """How many microvolts one `unit` is, or None when it is absent or not a voltage."""
    spelled = (unit or "").strip().lower().replace("\N{MICRO SIGN}", "u")
    return _MICROVOLTS.get(spelled.replace("\N{GREEK SMALL LETTER MU}", "u").removesuffix("s"))
