"""Where the benchmarks find their data and put their results."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
DATA = Path(os.environ.get("RTMCI_DATA", ROOT.parent / "shared" / "data"))

os.environ.setdefault("LSLAPICFG", str(ROOT / "tests" / "lsl_api.cfg"))


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def machine() -> str:
    """The hardware and software that a figure was measured on."""
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = model[1] if model else platform.processor()
    return f"{os.cpu_count()} cores of {processor}, {platform.system()}, Python {platform.python_version()}"


def publish(page: str, name: str, markdown: str) -> None:
    """Print a result, and put it between `<!-- name -->` and `<!-- /name -->` in a page of docs/."""
    print(markdown)
    path = DOCS / page
    text = path.read_text(encoding="utf-8") if path.exists() else ""
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    section = f"{opening}\n{markdown.strip()}\n{closing}"
    before, found, rest = text.partition(opening)
    text = before + section + rest.partition(closing)[2] if found else f"{text}\n{section}\n"
    path.write_text(text, encoding="utf-8")
