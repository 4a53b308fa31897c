// The view lives in the address, after the #, so that a link shows others the same thing.

// Browsers refuse to rewrite the address many times a second.
const WRITE_DELAY_MS = 200;

let values = new URLSearchParams(location.hash.slice(1));
let pendingWrite = null;

export const addressed = (name) => values.get(name);

/** Notes changes without adding to the browser's history. Null takes a name out. */
export function address(changes) {
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) values.delete(name);
    else values.set(name, value);
  }
  pendingWrite ??= setTimeout(write, WRITE_DELAY_MS);
}

/** A link to another view, which keeps the theme. */
export function link(view, more = {}) {
  const entries = Object.entries({ view, ...more, theme: addressed("theme") });
  return hashOf(new URLSearchParams(entries.filter(([, value]) => value !== null)));
}

export function onNavigation(listener) {
  window.addEventListener("hashchange", (event) => {
    values = new URLSearchParams(new URL(event.newURL).hash.slice(1));
    listener();
  });
}

function write() {
  pendingWrite = null;
  history.replaceState(null, "", hashOf(values));
}

const hashOf = (parameters) => `#${parameters.toString().replace(/%(2F|2C|3A)/g, decodeURIComponent)}`;
