"""From a headband's bytes to microvolts.

`decoders` are pure, `transports` move bytes, `drivers` join the two, and `emulators` play the device's side.
"""
