"""The files that rtmci writes."""
