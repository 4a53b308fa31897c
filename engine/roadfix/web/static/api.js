// Asks the server, or in a report the answers that were recorded into the page.

import { byId } from "./dom.js";

const recorded = JSON.parse(byId("recorded")?.textContent ?? "null");

export const isReport = recorded !== null;
export const isAvailable = (path) => !isReport || path in recorded;

export function pathOf(route, parameters = {}) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => (value ?? null) !== null));
  return `api/${route}${query.toString() && "?"}${query}`;
}

export async function ask(route, parameters) {
  return (await answer(pathOf(route, parameters))).json();
}

export async function download(match, format, fileName) {
  const path = pathOf("download", { match, format });
  const href = isReport ? URL.createObjectURL(await (await answer(path)).blob()) : path;
  Object.assign(document.createElement("a"), { href, download: fileName }).click();
}

async function answer(path) {
  if (isReport) return unpacked(path);
  const response = await fetch(path).catch(() => {
    throw new Error("No connection to roadfix");
  });
  if (response.ok) return response;
  const fault = await response.json().catch(() => ({ error: `The server answered ${response.status}` }));
  throw Object.assign(new Error(fault.error), { isLasting: response.status < 500 });
}

function unpacked(path) {
  if (!isAvailable(path)) throw new Error("This report does not hold that");
  const text = atob(recorded[path]);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}
