// Synthesises every sound at the output's own rate, and at one loudness.

const RMS = 0.2;
const STIMULUS_S = 0.1;
const RAMP_S = 0.01;

// The vowels of Khatun 2018, ch. 3: the first formant goes from /u/ to /a/ in equal steps.
const F0_HZ = 100;
const F1_HZ = { vw1: 430, vw2: 505, vw3: 580, vw4: 655, vw5: 730 };
const F2_HZ = 1090;
const F3_HZ = 2350;
const BANDWIDTHS_HZ = [90, 110, 170];
const HIGHEST_HZ = 4000;
const TONES_HZ = { "tone/standard": 1000, "tone/deviant": 1500 };

export const SOUNDS = [...Object.keys(F1_HZ), ...Object.keys(TONES_HZ), "chime"];

export function synthesise(name, rateHz) {
  if (name === "chime") return sampled(chime, 2, rateHz);
  const partials = name in F1_HZ ? vowel([F1_HZ[name], F2_HZ, F3_HZ]) : [{ hz: TONES_HZ[name], gain: 1, phase: 0 }];
  const scale = RMS / Math.sqrt(sum(partials, ({ gain }) => gain ** 2 / 2));
  const wave = (t) => sum(partials, ({ hz, gain, phase }) => gain * Math.sin(2 * Math.PI * hz * t + phase));
  return sampled((t) => scale * wave(t), STIMULUS_S, rateHz);
}

/** The harmonics of a voice that falls by 6 dB an octave, through one resonator for each formant. */
function vowel(formantsHz) {
  return Array.from({ length: HIGHEST_HZ / F0_HZ }, (_, index) => {
    const partial = { hz: F0_HZ * (index + 1), gain: 1 / (index + 1), phase: 0 };
    formantsHz.forEach((formantHz, n) => {
      const pole = formantHz ** 2 + (BANDWIDTHS_HZ[n] / 2) ** 2;
      const [real, imaginary] = [pole - partial.hz ** 2, BANDWIDTHS_HZ[n] * partial.hz];
      partial.gain *= pole / Math.hypot(real, imaginary);
      partial.phase -= Math.atan2(imaginary, real);
    });
    return partial;
  });
}

/** Three rising notes, low enough for ears that have lost the high frequencies. */
function chime(t) {
  return sum([523.25, 659.25, 783.99], (hz, note) => {
    const since = t - 0.25 * note;
    const envelope = since < 0 ? 0 : Math.min(1, since / RAMP_S) * Math.exp(-3 * since);
    return 0.4 * envelope * Math.sin(2 * Math.PI * hz * since);
  });
}

function sampled(wave, durationS, rateHz) {
  return Float32Array.from({ length: Math.round(durationS * rateHz) }, (_, index) => {
    const t = index / rateHz;
    return Math.min(1, t / RAMP_S, (durationS - t) / RAMP_S) * wave(t);
  });
}

function sum(items, term) {
  return items.reduce((total, item, index) => total + term(item, index), 0);
}
