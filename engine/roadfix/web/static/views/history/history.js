// The analyst's view: loads the track that the address names, and hands it to an inspector.

import { address, addressed } from "../../address.js";
import { download } from "../../api.js";
import { changesOf, loadChoice, showChoice } from "./choice.js";
import { byId, notify } from "../../dom.js";
import { Inspector } from "./inspector.js";
import { addressPlace, clearScene, fitRoads, map, showRoads } from "../../map/map.js";

export class HistoryView {
  static layers = ["raw", "connectors"];
  #loading = new AbortController();
  #inspector = null;
  #choice = null;
  #closed;

  constructor(closed) {
    this.#closed = closed;
  }

  async open() {
    const form = byId("choice");
    const on = (target, type, listener) => target.addEventListener(type, listener, { signal: this.#closed });
    on(form, "submit", (event) => event.preventDefault());
    on(form, "change", ({ target }) => this.#change(target));
    for (const button of form.querySelectorAll("button")) on(button, "click", () => this.#save(button.value));
    map.on("moveend", addressPlace);
    this.#closed.addEventListener("abort", () => {
      this.#loading.abort();
      map.off("moveend", addressPlace);
    });
    byId("fix").hidden = addressed("row") === null;
    await this.#load();
  }

  #change(field) {
    const changes = changesOf(field);
    if (!changes || (field.name === "time" && this.#inspector?.goTo(Date.parse(changes.time)))) return;
    address(changes);
    this.#load().catch((error) => notify(error.message));
  }

  async #load() {
    this.#loading.abort();
    const { signal } = (this.#loading = new AbortController());
    this.#inspector = null;
    const choice = await loadChoice();
    if (!signal.aborted) await showRoads(choice.match?.map);
    if (signal.aborted) return;
    const isEmpty = !choice.fixes?.length;
    this.#choice = choice;
    showChoice(choice);
    byId("history").classList.toggle("empty", isEmpty);
    map.invalidateSize();
    notify(isEmpty ? emptyText(choice) : "");
    if (isEmpty) {
      clearScene();
      return fitRoads();
    }
    address({ vehicle: choice.track.vehicle, match: choice.match.id, part: null });
    this.#inspector = new Inspector(choice, signal);
  }

  #save(format) {
    const { match, track } = this.#choice;
    download(match.id, format, `${track.vehicle}-${match.id}.${format}`).catch((error) => notify(error.message));
  }
}

function emptyText({ vehicles }) {
  if (vehicles.length) return "No stored track of that vehicle";
  return "No tracks yet. Store some with roadfix match or roadfix run.";
}
