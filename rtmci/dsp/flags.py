"""The bits that say what happened to one sample of one channel."""

BLINK = 1
"""A blink or an eye movement was removed. The sample is usable."""
MUSCLE = 2
"""A jaw clench or another burst of muscle activity."""
POP = 4
"""An electrode pop."""
MOTION = 8
"""Movement, or anything else too large to repair."""
MISSING = 16
"""The input was absent or not finite."""

UNUSABLE = MUSCLE | POP | MOTION | MISSING
"""Samples with any of these bits stay out of the ERP and the rest spectrum."""

NAMES = {BLINK: "blink", MUSCLE: "muscle", POP: "pop", MOTION: "motion", MISSING: "missing"}
