"""Links that carry bytes and know no protocol. Each module imports its own library."""
