"""The table of Khatun (2018, ch. 2) on real Muse blinks, beside known truth. Takes about two minutes."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import ShortTimeFFT, butter, get_window, resample_poly, sosfiltfilt
from scipy.stats import spearmanr

from benchmarks.blink_bank import RATE_HZ, error_and_damage, known_truth, scatter, streamed
from benchmarks.common import DATA, DOCS, publish, table
from rtmci import denoise_recording, read_recording
from rtmci.dsp.denoise import metrics
from rtmci.dsp.denoise.published import NAMES
from rtmci.sources.wearer import Wearer

PAPER_RATE_HZ = 128
PAPER = {
    "swt-ut": ((1.42, -5.88), (1.48, -6.11), (1.40, -5.79), (1.42, -5.85)),
    "swt-st": ((2.33, -8.92), (2.18, -8.47), (2.32, -8.84), (2.28, -8.77)),
    "dwt-ut": ((1.28, -5.31), (1.13, -4.70), (1.31, -5.43), (1.30, -5.39)),
    "dwt-st": ((1.93, -7.97), (1.68, -6.90), (1.89, -7.80), (1.89, -7.82)),
}
"""SAR and NMSE in dB as printed, for these wavelets."""
PAPER_WAVELETS = ("sym3", "haar", "coif3", "bior4.4")
WINDOWS_S = (1, 2, 4, 6, 10)


def blinking_traces() -> list[tuple[np.ndarray, np.ndarray]]:
    """TP9 and TP10 of the raw recordings at the paper's rate, each with a mask of its blinks."""
    traces = []
    for path in sorted((DATA / "blinks").glob("raw_muse_*.csv")):
        band = butter(4, (0.2, 45), "band", fs=RATE_HZ, output="sos")
        for trace_uv in sosfiltfilt(band, read_recording(path).samples_uv[:, [0, 3]].T):
            trace_uv = resample_poly(trace_uv, PAPER_RATE_HZ, RATE_HZ)
            slow_uv = sosfiltfilt(butter(2, (1, 10), "band", fs=PAPER_RATE_HZ, output="sos"), trace_uv)
            traces.append((trace_uv, np.convolve(slow_uv < -60, np.ones(PAPER_RATE_HZ), "same") > 0))
    return traces


def papers_measures(before: np.ndarray, blink: np.ndarray, method: str) -> list[float]:
    after = denoise_recording(before, PAPER_RATE_HZ, method)
    hz, coherence = metrics.coherence(before, after, PAPER_RATE_HZ)
    return [
        metrics.sar_db(before, after),
        metrics.nmse_db(before, after),
        *(metrics.correlation(before[part], after[part]) for part in (blink, ~blink)),
        *(metrics.mutual_information_bits(before[part], after[part]) for part in (blink, ~blink)),
        coherence[(hz >= 8) & (hz <= 13)].mean(),
    ]


def printed(method: str) -> tuple[float, float]:
    family, _, wavelet = method.rpartition("-")
    return PAPER[family][PAPER_WAVELETS.index(wavelet)]


def reproduce(clean_uv: np.ndarray, blinks_uv: np.ndarray) -> None:
    traces, rng = blinking_traces(), np.random.default_rng(0)
    simulated_uv = scatter(metrics.simulated_blink(RATE_HZ)[None], len(clean_uv), rng)[:, None]
    papers, truths, sar, error = [], [], {}, {}
    for method in (*NAMES, "auto"):
        figures = np.mean([papers_measures(*trace, method) for trace in traces], axis=0)
        pairs = ["{:.2f} / {:.2f}".format(*pair) for pair in figures[:6].reshape(3, 2)]
        theirs = "{:.2f} / {:.2f}".format(*printed(method)) if method in NAMES else "-"
        papers.append([f"`{method}`", theirs, *pairs, f"{figures[6]:.2f}"])
        whole = partial(denoise_recording, rate_hz=RATE_HZ, method=method)
        truth = np.mean(error_and_damage(whole, clean_uv, blinks_uv), axis=1)
        on_simulated = error_and_damage(whole, clean_uv, simulated_uv)[0].mean()
        truths.append([f"`{method}`", *(f"{value:.2f}" for value in (*truth, on_simulated))])
        sar[method], error[method] = figures[0], truth[0]

    header = ["Method", "Paper: SAR / NMSE, dB", "Here: SAR / NMSE, dB", "Correlation in / out of blinks"]
    header += ["Information in / out, bits", "Alpha coherence", "Error", "Damage", "Error, simulated blink"]
    rows = [left + right[1:] for left, right in zip(papers, truths, strict=True)]
    paper_sar = {name: printed(name)[0] for name in NAMES}
    merits = {"SAR in the paper": paper_sar, "SAR here": sar, "least error": {n: -error[n] for n in NAMES}}
    ranks = [
        [
            by,
            ", ".join(sorted(PAPER, key=lambda f: -sum(merit[f"{f}-{w}"] for w in PAPER_WAVELETS))),
            f"`{max(NAMES, key=merit.__getitem__)}`",
            f"{spearmanr([merit[name] for name in NAMES], list(paper_sar.values())).statistic:+.2f}",
        ]
        for by, merit in merits.items()
    ]
    ranking = table(["Ranked by", "Families, best first", "Best method", "Spearman with the paper"], ranks)
    publish("denoising.md", "denoise-published", f"{table(header, rows)}\n\n{ranking}")


def in_separate_windows(clean_uv: np.ndarray, blinks_uv: np.ndarray) -> None:
    def clean(samples_uv: np.ndarray, window_s: int) -> np.ndarray:
        windows = np.split(samples_uv, 60 // window_s)
        return np.vstack([denoise_recording(window, RATE_HZ, "dwt-st-coif3") for window in windows])

    scores = [error_and_damage(partial(clean, window_s=s), clean_uv, blinks_uv) for s in WINDOWS_S]
    error, damage = ([f"{value:.2f}" for value in row] for row in np.mean(scores, axis=2).T)
    rows = [["Error", *error], ["Damage", *damage]]
    publish("denoising.md", "denoise-windows", table(["Window, s", *WINDOWS_S], rows))


def draw_example() -> None:
    """In time and in time-frequency. The wearer is simulated, as the recordings may not be passed on."""
    brain_uv, blinks_uv, _ = (part[:, :1] for part in Wearer(seed=1).read_parts(30 * RATE_HZ))
    mixed_uv, shown = brain_uv + blinks_uv, slice(18 * RATE_HZ, 28 * RATE_HZ)
    panels = {"input": mixed_uv} | {name: streamed(mixed_uv, name)[0] for name in ("dwt-st-coif3", "auto")}
    transform = ShortTimeFFT(get_window("hann", RATE_HZ), 8, RATE_HZ, mfft=512, scale_to="psd")
    figure, rows = plt.subplots(3, 2, figsize=(10, 5.5), sharex=True, sharey="col", layout="constrained")
    times_s = np.arange(10 * RATE_HZ) / RATE_HZ
    for (left, right), (name, samples_uv) in zip(rows, panels.items(), strict=True):
        left.plot(times_s, samples_uv[shown], linewidth=0.7, label="with blinks, or cleaned")
        left.plot(times_s, brain_uv[shown], "k", linewidth=0.4, label="truth")
        left.set(title=name, ylabel="µV")
        power_db = 10 * np.log10(transform.spectrogram(samples_uv[shown, 0], p0=0, p1=len(times_s) // 8))
        image = right.imshow(
            power_db[:61], origin="lower", aspect="auto", extent=(0, 10, 0, 30), clim=(-10, 30)
        )
        right.set(ylabel="Hz")
    rows[-1, 0].legend(loc="lower right", fontsize=8)
    plt.setp(rows[-1], xlabel="Seconds")
    figure.colorbar(image, ax=rows[:, 1], label="dB of µV²/Hz")
    figure.savefig(DOCS / "img" / "denoise-example.png", dpi=90)


def main() -> None:
    cases = known_truth(DATA)
    reproduce(*cases)
    in_separate_windows(*cases)
    draw_example()


if __name__ == "__main__":
    main()
