"""What a file may hold or claim. Each limit is far above real use, and stops a damaged file early."""

MAX_COLUMNS = 2048
"""Columns of a table, signals of an EDF file, channels of an XDF stream, and streams of an XDF file."""
MIN_FILE_RATE_HZ = 1.0
MAX_FILE_RATE_HZ = 50_000.0
MAX_LINE_CHARS = 1 << 17
MAX_PIECE_BYTES = 1 << 28
"""An EDF data record or an XDF chunk."""
MAX_XML_BYTES = 1 << 22
MAX_TABLE_CHARS = 1 << 25
"""A table that is read whole, such as participants.tsv."""
MAX_MARKERS = 2_000_000
MAX_UNPACKED_BYTES = 1 << 35
MAX_EXPANSION = 100
FREE_UNPACKED_BYTES = 1 << 24
"""Up to this size, a packed file may expand by any factor."""
