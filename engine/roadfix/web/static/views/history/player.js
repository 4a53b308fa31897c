// Plays a track at a multiple of its own pace.

import { byId } from "../../dom.js";

// A parked night is not sat through.
const LONGEST_STEP_MS = 5000;

export class Player {
  #frame = null;
  #fixes;
  #moveTo;

  constructor(fixes, moveTo) {
    this.#fixes = fixes;
    this.#moveTo = moveTo;
  }

  toggle(index) {
    if (this.#frame !== null) return this.pause();
    const last = this.#fixes.length - 1;
    let [owedMs, previousMs] = [0, performance.now()];
    const step = () => {
      const [before, nowMs] = [index, performance.now()];
      owedMs += Math.min(nowMs - previousMs, 1000) * Number(byId("pace").value);
      previousMs = nowMs;
      for (; index < last && owedMs >= this.#stepMs(index); index++) owedMs -= this.#stepMs(index);
      if (index !== before) this.#moveTo(index);
      if (index === last) this.pause();
      else this.#frame = requestAnimationFrame(step);
    };
    if (index === last) this.#moveTo((index = 0));
    showPlaying(true);
    step();
  }

  pause() {
    cancelAnimationFrame(this.#frame);
    this.#frame = null;
    showPlaying(false);
  }

  #stepMs(index) {
    return Math.max(0, Math.min(LONGEST_STEP_MS, this.#fixes[index + 1].ms - this.#fixes[index].ms));
  }
}

function showPlaying(isPlaying) {
  byId("play").setAttribute("aria-pressed", isPlaying);
  byId("play").title = isPlaying ? "Pause" : "Play";
  byId("play").querySelector("use").setAttribute("href", isPlaying ? "#i-pause" : "#i-play");
}
