// Maps the page's clock (performance.now) to LSL's, by the quickest recent round trip to the server.

const MEMORY_MS = 20_000;

export class Clock {
  #trips = [];

  add(sentMs, lslS, receivedMs) {
    const newest = { receivedMs, errorMs: (receivedMs - sentMs) / 2, offsetMs: lslS * 1000 - (sentMs + receivedMs) / 2 };
    // Two trips that cannot both be right mean that one clock jumped, as it does when a tablet sleeps.
    const agrees = (trip) => Math.abs(trip.offsetMs - newest.offsetMs) <= trip.errorMs + newest.errorMs + 2;
    this.#trips = this.#trips.filter((trip) => receivedMs - trip.receivedMs < MEMORY_MS && agrees(trip));
    this.#trips.push(newest);
  }

  toLsl(pageMs) {
    const best = this.#trips.reduce((a, b) => (a.errorMs <= b.errorMs ? a : b));
    return (pageMs + best.offsetMs) / 1000;
  }
}
