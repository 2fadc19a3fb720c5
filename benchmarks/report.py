"""What the report finds in real recordings: differences that are there, and changes that are not."""

import sys
from collections import Counter

from benchmarks.common import DATA, publish, table
from rtmci.files import Recording, read_recording
from rtmci.models.bundle import Bundle, load_bundle
from rtmci.report.erp_section import erps
from rtmci.report.trend import find_trends
from rtmci.report.visit import Visit
from rtmci.settings import PipelineSettings

SESSIONS = ("auditory-oddball", "visual-oddball", "faces-houses", "visual-oddball-no-effect")
MINUTE_S = 60


def difference_row(session: str) -> list[object]:
    runs = [read_recording(path) for path in sorted((DATA / "muse-erp" / session).glob("*.csv"))]
    section = erps(Visit(runs, PipelineSettings(), []))
    assert section, "the session has no markers"
    (found,) = section["differences"]
    point = f"{found['amplitude_uv']:+.1f} µV at {1e3 * found['time_s']:.0f} ms, {found['channel']}"
    verdict = ["real", point] if found["real"] else ["none found", ""]
    return [session, "{} and {}".format(*found["n_trials"]), f"{found['p']:.4f}", *verdict]


def retest(recording: Recording, bundle: Bundle) -> str:
    """The verdict on the first and the last minute of one sitting, taken as two visits."""
    n = round(MINUTE_S * recording.rate_hz)
    minutes = [
        Recording.from_arrays(samples_uv, recording.rate_hz, recording.channels)
        for samples_uv in (recording.samples_uv[:n], recording.samples_uv[-n:])
    ]
    visits = [
        Visit([each], PipelineSettings(eyes_closed=True), [bundle], with_noise=True) for each in minutes
    ]
    change = next((trend.change for trend in find_trends(visits) if trend.measure.top == 1), None)
    if change is None or change.exceeds_noise is None:
        return "not judged"
    return "more than the noise" if change.exceeds_noise else "within the noise"


def main() -> None:
    if not DATA.is_dir():
        sys.exit(f"This benchmark needs the real recordings: put them in {DATA}, or set RTMCI_DATA.")
    header = "Session", "Trials", "p", "Verdict", "Clearest point, 2 minus 1"
    publish("report.md", "differences", table(header, map(difference_row, SESSIONS)))

    bundle, paths = load_bundle("rest"), sorted((DATA / "dementia-rest").glob("sub-*/eeg/*.edf"))
    counts = Counter(
        retest(read_recording(path, channels=["Fp1", "Fp2", "T3", "T4"]), bundle) for path in paths
    )
    verdicts = "within the noise", "more than the noise", "not judged"
    publish(
        "report.md", "retest", table(["People", *verdicts], [[len(paths), *(counts[v] for v in verdicts)]])
    )


if __name__ == "__main__":
    main()
