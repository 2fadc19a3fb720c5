"""The one place that decodes text and tells how a table is delimited."""

import csv
from pathlib import Path


def read_table(path: Path) -> list[dict[str, str]]:
    """The rows of a small table, each by its trimmed column names."""
    lines = Path(path).read_text(encoding="utf-8-sig").splitlines()
    return list(csv.DictReader(lines, delimiter=max("\t;,", key=lines[0].count)))
