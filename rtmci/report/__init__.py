"""The printable HTML report of `rtmci report`."""
