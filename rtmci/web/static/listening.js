// Runs the trials of a listening task, and reports each sound and answer on the LSL clock.

const FIRST_SOUND_MS = 1500;
const REPLAY_MS = 300;

export class Listening {
  #link;
  #player;
  #stopped = new AbortController();
  #awaiting = null;

  /** Starts at once, at trial `position` of `trials`, which are pairs of a label and a gap in seconds. */
  constructor(link, player, trials, { position, answered }) {
    this.#link = link;
    this.#player = player;
    this.#run(trials, position, answered);
  }

  stop() {
    this.#stopped.abort();
    this.#awaiting?.resolve(null);
  }

  /** Whether a sound was waiting for this answer. A press that comes before its sound does not count. */
  answer(key, pageMs) {
    if (!this.#awaiting || pageMs < this.#awaiting.onsetMs) return false;
    this.#awaiting.resolve({ key, pageMs });
    return true;
  }

  replay() {
    this.#awaiting?.resolve(null);
  }

  async #run(trials, index, answered) {
    const { signal } = this.#stopped;
    let dueMs = performance.now() + FIRST_SOUND_MS;
    while (index < trials.length && !signal.aborted) {
      const [label, gapS] = trials[index];
      const onsetMs = await this.#player.stimulus(label, dueMs, signal);
      if (onsetMs === null) return;
      this.#report("sound", onsetMs, { index });
      if (!answered) {
        [index, dueMs] = [index + 1, onsetMs + gapS * 1000];
        continue;
      }
      const answer = await new Promise((resolve) => (this.#awaiting = { onsetMs, resolve }));
      this.#awaiting = null;
      if (answer) this.#report("answer", answer.pageMs, { index, key: answer.key });
      [index, dueMs] = answer ? [index + 1, answer.pageMs + gapS * 1000] : [index, performance.now() + REPLAY_MS];
    }
  }

  #report(type, pageMs, details) {
    this.#link.send({ type, time_s: this.#link.clock.toLsl(pageMs), ...details });
  }
}
