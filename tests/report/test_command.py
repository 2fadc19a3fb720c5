"""`rtmci report` as a user runs it."""

import os
from pathlib import Path

import numpy as np
import pytest

from rtmci.cli import main
from tests.report.recordings import recorded, rest


@pytest.fixture
def report(tmp_path, monkeypatch, capsys):
    """Runs the command beside two recordings, and gives its exit code and all that it printed."""
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(("monday.csv", "friday.csv")):
        recording = recorded(rest(40, start_s=0.0), seed)
        rows = np.column_stack([recording.times_s, recording.samples_uv])
        np.savetxt(name, rows, "%.4f", ",", header="timestamps,TP9,AF7,AF8,TP10", comments="")

    def report(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["report", *arguments])
        return stop.value.code, "".join(capsys.readouterr())

    return report


def test_it_writes_a_private_page_and_replaces_only_its_own(report):
    page = Path("monday-report.html")
    code, printed = report("monday.csv", "--eyes-closed")
    assert code == 0
    assert "MCI probability" in printed and f"Wrote {page}" in printed
    assert os.name != "posix" or page.stat().st_mode & 0o077 == 0

    assert report("monday.csv", "--model", "none")[0] == 0
    assert "MCI probability" not in page.read_text(encoding="utf-8")
    page.write_text("my notes")
    code, printed = report("monday.csv")
    assert (code, page.read_text()) == (2, "my notes")
    assert "is not a report" in printed
    assert sorted(path.name for path in Path().iterdir()) == ["friday.csv", str(page), "monday.csv"]


def test_several_rests_make_a_trend(report):
    assert report("monday.csv", "friday.csv", "--eyes-closed", "--out", "trend.html")[0] == 0
    assert "Trend over 2 visits" in Path("trend.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["monday.csv", "--out", "monday.csv"], "must end in .html"),
        (["monday.csv", "--out", "nowhere/report.html"], "cannot be written"),
        (["monday.csv", "./monday.csv", "--visits", "files"], "twice"),
        (["monday.csv", "--model", "rset"], "rest"),
        (["tuesday.csv"], "tuesday.csv"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(report, arguments, told):
    code, printed = report(*arguments)
    assert (code, list(Path().glob("*.html"))) == (2, [])
    assert told in printed
