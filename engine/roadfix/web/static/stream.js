// Positions as they come. The stream opens itself again whenever it breaks or falls silent.

import { pathOf } from "./api.js";

const RETRY_MS = 1500;
// The server speaks at least every 5 s. A link that died without notice shows only by its silence.
const DEAD_LINK_MS = 15000;

export class PositionStream {
  isLost = false;
  #source = null;
  #timer = 0;
  #path;
  #listener;

  /** The listener gets the rows of each message, and whether it is the first of a connection. */
  constructor(vehicle, listener) {
    this.#path = pathOf("live", { vehicle });
    this.#listener = listener;
    document.addEventListener("visibilitychange", this.#open);
    this.#open();
  }

  close() {
    document.removeEventListener("visibilitychange", this.#open);
    this.#hangUp();
  }

  #hangUp() {
    clearTimeout(this.#timer);
    this.#source?.close();
  }

  /** A browser allows six connections to a server, so a tab in the background gives up its own. */
  #open = () => {
    this.#hangUp();
    if (document.hidden) return;
    let isFirst = true;
    this.#source = new EventSource(this.#path);
    this.#source.onerror = () => this.#reopen();
    this.#source.onmessage = (message) => {
      this.isLost = false;
      this.#watch();
      const { positions } = JSON.parse(message.data);
      for (const row of positions) row.heardMs = performance.now() - row.age_s * 1000;
      this.#listener(positions, isFirst);
      isFirst = false;
    };
    this.#watch();
  };

  #watch() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#reopen(), DEAD_LINK_MS);
  }

  #reopen() {
    this.#hangUp();
    this.isLost = true;
    this.#timer = setTimeout(this.#open, RETRY_MS);
  }
}

export const silenceS = (fix) => (performance.now() - fix.heardMs) / 1000;
