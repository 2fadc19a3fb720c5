"""Times the daemon from outside, as an LSL client sees it, beside a relay that does nothing."""
