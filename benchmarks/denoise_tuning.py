"""Fits the constants of `auto` by CMA-ES, and prints them for `rtmci.dsp.denoise.plan.Tuning`.

It never sees `known_truth.npz`, only the blink bank and the patients that are not in that file. It starts
from the present constants. Takes about five minutes.
"""

import sys
from collections.abc import Iterator

import numpy as np
from scipy.signal import butter, lfilter, resample_poly, sosfiltfilt

from benchmarks.blink_bank import BLINK_TIMES_S, RATE_HZ, real_blinks, relative_error, scatter
from benchmarks.common import DATA
from rtmci import read_recording
from rtmci.dsp.denoise.auto import Auto
from rtmci.dsp.denoise.plan import Tuning

N_SAMPLES = 60 * RATE_HZ
N_CASES = 96
LOSS_WEIGHT = 0.1
"""Of the share of 1.5-8 Hz EEG that goes with the blinks. Of two equal errors, the gentler is better."""
_DELAY = RATE_HZ // 4


def muse_minute(pieces_uv: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    chosen = pieces_uv[rng.choice(len(pieces_uv), 8), rng.choice([0, 3, 0, 3, 1, 2])]
    chosen = chosen * (chosen[0].std() / chosen.std(axis=1, keepdims=True))
    chosen *= np.sin(np.interp(np.arange(2048), [0, 64, 1984, 2048], [0, np.pi / 2, np.pi / 2, 0]))
    joined = np.zeros(8 * 2048)
    for i, piece in enumerate(chosen):
        joined[i * 1984 : i * 1984 + 2048] += piece
    return joined[64 : 64 + N_SAMPLES]


def clinical_minutes(rng: np.random.Generator) -> Iterator[np.ndarray]:
    """One derivation of each person, from a minute without a gross artifact of its own."""
    held_out = {source.split()[1] for source in np.load(DATA / "blinks" / "known_truth.npz")["source"]}
    paths = sorted((DATA / "dementia-rest").glob("sub-*/eeg/*.edf"))
    for i in rng.permutation(len(paths)):
        if paths[i].parts[-3] in held_out:
            continue
        samples_uv = read_recording(paths[i]).samples_uv
        for _ in range(40):
            start, (first, second) = rng.integers(len(samples_uv) - 5900), rng.choice(19, 2, replace=False)
            trace_uv = samples_uv[start : start + 5900, first] - samples_uv[start : start + 5900, second]
            if np.abs(trace_uv).max() < 9 * np.median(np.abs(trace_uv)):
                yield resample_poly(trace_uv, RATE_HZ, 95)[200 : 200 + N_SAMPLES]
                break


def blink_kinds(rng: np.random.Generator) -> list[np.ndarray]:
    """Single Muse blinks, mean ones, and the one-sided blinks of an amplifier without a high-pass."""
    phases = [np.maximum(BLINK_TIMES_S / rise_s + 1, 0) for rise_s in np.linspace(0.08, 0.16, 40)]
    one_sided = np.array([(phase * np.exp(1 - phase)) ** rng.uniform(3, 5) for phase in phases])
    muse = [
        np.vstack(real_blinks(DATA, kind).transpose(2, 0, 1)[[0, 3]]) for kind in ("singles", "templates")
    ]
    return [
        kind / np.abs(kind[:, 100:156]).max(axis=1, keepdims=True) * rng.uniform(60, 350, (len(kind), 1))
        for kind in (*muse, one_sided)
    ]


def cases() -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    pieces_uv = np.load(DATA / "blinks" / "bank_clean.npz")["clean"].astype(float)
    clinical, kinds = clinical_minutes(rng), blink_kinds(rng)
    clean, blinks = [], []
    for i in range(N_CASES):
        clean.append(muse_minute(pieces_uv, rng) if i % 2 else next(clinical))
        trace_uv = rng.choice([-1, 1]) * scatter(kinds[(0, 0, 1, 0, 1, 2)[i // 2 % 6]], N_SAMPLES, rng)
        blinks.append(lfilter(*butter(1, 0.3, "high", fs=RATE_HZ), trace_uv) if i % 24 > 19 else trace_uv)
    return np.column_stack(clean), np.column_stack(blinks)


class Objective:
    def __init__(self) -> None:
        self._clean_uv, blinks_uv = cases()
        self._input_uv = self._clean_uv + blinks_uv
        slow_uv = sosfiltfilt(butter(2, (1.5, 8), "band", fs=RATE_HZ, output="sos"), self._clean_uv, axis=0)
        self._probe = (slow_uv / (slow_uv * self._clean_uv).sum(axis=0))[:-_DELAY]

    def parts(self, tuning: Tuning) -> tuple[float, float]:
        """The mean error, and the mean share of slow EEG lost."""
        out = np.empty_like(self._input_uv)
        Auto(RATE_HZ, N_CASES, _DELAY, tuning).run(self._input_uv, out, np.empty(out.shape, np.uint8))
        error = relative_error(out[_DELAY:], self._clean_uv[:-_DELAY]).mean()
        return error, 1 - np.vdot(out[_DELAY:], self._probe) / N_CASES

    def __call__(self, tuning: Tuning) -> float:
        error, lost = self.parts(tuning)
        return error + LOSS_WEIGHT * lost


def moved(steps: np.ndarray) -> Tuning:
    """The present constants, each scaled. Frequencies matter most and move least."""
    fields, rest = {}, steps
    for name, value in Tuning()._asdict().items():
        own, rest = np.split(rest, [np.size(value)])
        scaled = value * np.exp(own.reshape(np.shape(value)) * (0.3 if name.endswith("_hz") else 1.0))
        rounded = scaled.round(3).tolist()
        fields[name] = tuple(map(tuple, rounded) if scaled.ndim == 2 else rounded)
    return Tuning(**fields)


def main(n_generations: int = 80) -> None:
    import cma

    objective, start = Objective(), np.zeros(sum(map(np.size, Tuning())))
    search = cma.CMAEvolutionStrategy(start, 0.3, {"seed": 1, "verbose": -9, "CMA_diagonal": True})
    for generation in range(n_generations + 1):
        if generation % 10 == 0:
            print("error {:.3f}, lost {:.3f}".format(*objective.parts(moved(search.mean))), flush=True)
        candidates = search.ask()
        search.tell(candidates, [objective(moved(steps)) for steps in candidates])
    print(moved(search.mean))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
