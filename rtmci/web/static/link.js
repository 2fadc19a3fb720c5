// The WebSocket to the daemon. It reconnects by itself and keeps the clock in step.

import { Clock } from "./clock.js";

const PING_EVERY_MS = 200;
const FIRST_PINGS = 10;
const RETRY_MS = 1000;
const SILENCE_MS = 5000;

export class Link {
  clock = new Clock();
  #socket;
  #receive;
  #watchdog;
  #pings = 0;
  #pingedMs = 0;

  /** `receive(topic, data)` gets every message, and the topic `closed` when the link breaks. */
  constructor(receive) {
    this.#receive = receive;
    this.#connect();
  }

  send(message) {
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }

  #connect() {
    this.#pings = 0;
    this.#socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}/socket`);
    this.#socket.onmessage = (event) => this.#take(JSON.parse(event.data));
    this.#socket.onclose = () => this.#drop();
  }

  #drop() {
    clearTimeout(this.#watchdog);
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#receive("closed");
    setTimeout(() => this.#connect(), RETRY_MS);
  }

  #take({ topic, data }) {
    const nowMs = performance.now();
    clearTimeout(this.#watchdog);
    this.#watchdog = setTimeout(() => this.#drop(), SILENCE_MS);
    if (topic === "pong") this.clock.add(data.sent_ms, data.lsl_s, nowMs);
    else this.#receive(topic, data);

    // Pings follow messages and not a timer, because a browser slows the timers of a hidden tab.
    const eager = topic === "pong" && this.#pings < FIRST_PINGS;
    if (eager || nowMs - this.#pingedMs >= PING_EVERY_MS) {
      this.#pings += 1;
      this.#pingedMs = performance.now();
      this.send({ type: "ping", sent_ms: this.#pingedMs });
    }
  }
}
