"""One decoder a protocol: bytes in, numbered samples out. No clock, no thread, no I/O."""
