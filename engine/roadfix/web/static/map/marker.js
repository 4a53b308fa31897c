// A vehicle on the map: an arrow for its heading or else a dot, and the circle that holds the truth.

import { element, write } from "../dom.js";
import { dress } from "../routes.js";
import { map } from "./map.js";

const SHAPE = '<svg viewBox="-16 -16 32 32"><path d="M0-14L10.5 11 0 4.5-10.5 11z"/><circle r="7"/></svg>';

export class VehicleMarker {
  #marker;
  #circle;
  #body;
  #headingDeg = 0;
  #glide = 0;

  /** With `onClick` the marker is one of many: small, named, and without its circle. */
  constructor({ kind = "", name = "", onClick = null } = {}) {
    const sizePx = onClick || kind ? 28 : 40;
    this.#body = element("div", { innerHTML: SHAPE });
    this.#body.append(element("span", {}, element("b"), element("small", {}, name), element("i")));
    const className = `vehicle ${onClick ? "named" : kind}`;
    const icon = L.divIcon({ html: this.#body, className, iconSize: [sizePx, sizePx] });
    const options = { icon, interactive: Boolean(onClick), keyboard: false, zIndexOffset: kind ? -100 : 0 };
    this.#marker = L.marker([0, 0], options);
    if (onClick) this.#marker.on("click", onClick);
    else if (!kind) this.#circle = L.circle([0, 0], { radius: 0, className: "error-circle", interactive: false });
  }

  /** A fix with no position leaves the marker where it was, greyed. */
  show(fix, glideMs = 0) {
    if (fix.live) {
      this.#circle?.setRadius(fix.error_m ?? 0);
      this.#moveTo(fix.live, fix.heading ?? this.#headingDeg, map.hasLayer(this.#marker) ? glideMs : 0);
      this.#marker.addTo(map).getElement().classList.toggle("aimless", fix.heading === null);
      this.#circle?.addTo(map);
    }
    this.showSilence(!fix.live);
  }

  /** Colours the marker by its route, and labels it with that and its delay. */
  showService(route, label, punctuality) {
    const [line, , lateness] = this.#body.lastChild.children;
    dress(this.#body, route);
    write(line, label.route);
    write(lateness, label.delay);
    lateness.className = punctuality ?? "";
  }

  /** "left", "right" or "none". */
  showLabelAt(side) {
    this.#body.dataset.label = side;
  }

  showPointed(isPointed) {
    this.#marker.getElement()?.classList.toggle("pointed", isPointed);
  }

  showSilence(isSilent) {
    this.#marker.getElement()?.classList.toggle("silent", isSilent);
    if (isSilent) this.#circle?.remove();
  }

  remove() {
    cancelAnimationFrame(this.#glide);
    this.#marker.remove();
    this.#circle?.remove();
  }

  #moveTo(to, headingDeg, glideMs) {
    cancelAnimationFrame(this.#glide);
    const [from, fromDeg, startMs] = [this.#marker.getLatLng(), this.#headingDeg, performance.now()];
    const turnDeg = headingDeg - fromDeg - 360 * Math.round((headingDeg - fromDeg) / 360);
    const step = () => {
      const share = glideMs ? Math.min(1, (performance.now() - startMs) / glideMs) : 1;
      const place = [from.lat + (to.lat - from.lat) * share, from.lng + (to.lng - from.lng) * share];
      this.#marker.setLatLng(place);
      this.#circle?.setLatLng(place);
      this.#headingDeg = fromDeg + turnDeg * share;
      this.#body.firstChild.style.rotate = `${this.#headingDeg}deg`;
      if (share < 1) this.#glide = requestAnimationFrame(step);
    };
    step();
  }
}
