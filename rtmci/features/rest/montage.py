"""Forms temporal minus forehead, whatever the device."""

from collections.abc import Sequence

import numpy as np

from rtmci.channels import canonical
from rtmci.signals import Bools, Floats

TEMPORAL = ("T7", "T8", "P7", "P8", "TP7", "TP8", "TP9", "TP10", "T9", "T10", "P9", "P10")
_POLAR = ("Fp1", "Fp2", "Fpz")
_ABOVE_POLAR = ("AF3", "AF4", "AFz")
_MUSE_FOREHEAD = ("AF7", "AF8")
_MUSE_TEMPORAL = ("TP9", "TP10")


class Montage:
    """One derivation for each of `sites`, against the mean of the usable `references`.

    Both hold column numbers. There are no references where the device itself records between the forehead and
    the side of the head, and no sites where the derivation cannot be formed. `only` narrows the choice.
    """

    def __init__(self, channels: Sequence[str], only: Sequence[str] = ()) -> None:
        names = [canonical(channel) for channel in channels]
        allowed = {canonical(channel) for channel in only or channels}
        sites, references = _choose(names)
        self.references = [column for column in references if names[column] in allowed]
        formed = bool(self.references) == bool(references)
        self.sites = [column for column in sites if formed and names[column] in allowed]

    def derive(self, samples_uv: Floats, usable: Bools) -> tuple[Floats, Bools]:
        """The derivations, as (samples, sites), and which of them rest on usable channels alone."""
        derived_uv, formed = samples_uv[:, self.sites], usable[self.sites]
        if not self.references:
            return derived_uv, formed
        references = [column for column in self.references if usable[column]]
        if not references:
            return derived_uv, np.zeros_like(formed)
        return derived_uv - samples_uv[:, references].mean(axis=1, keepdims=True), formed


def _choose(names: list[str]) -> tuple[list[int], list[int]]:
    def find(wanted: Sequence[str]) -> list[int]:
        return [column for column, name in enumerate(names) if name in wanted]

    if len(find(_POLAR)) == len(names):  # the forehead against an ear clip, as on a NeuroSky
        return find(_POLAR), []
    temporal, forehead = find(TEMPORAL), find(_POLAR) or find(_ABOVE_POLAR)
    if not forehead and temporal == find(_MUSE_TEMPORAL):  # a Muse, whose reference is Fpz
        return temporal, []
    forehead = forehead or find(_MUSE_FOREHEAD)
    return (temporal, forehead) if temporal and forehead else ([], [])
