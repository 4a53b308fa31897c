// Builds elements. Strings become text nodes, so no name from the database is ever read as HTML.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves alone a text that is there already, and with it the user's selection. */
export function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Shows a sentence above the map, or with none takes it away. */
export function notify(sentence = "") {
  const notice = byId("notice");
  write(notice, sentence);
  notice.hidden = !sentence;
}

/** Sizes a canvas for the screen's density, and returns its context in CSS pixels. */
export function sharpContext(canvas, width, height) {
  const density = Math.min(window.devicePixelRatio, 2);
  canvas.width = Math.round(width * density);
  canvas.height = Math.round(height * density);
  const context = canvas.getContext("2d");
  context.scale(density, density);
  context.lineCap = context.lineJoin = "round";
  return context;
}

export function stroke(context, path, style, width, dashes = []) {
  context.strokeStyle = style;
  context.lineWidth = width;
  context.setLineDash(dashes);
  context.stroke(path);
}

export function addDot(path, x, y, radius) {
  path.moveTo(x + radius, y);
  path.arc(x, y, radius, 0, 2 * Math.PI);
}

/** Text with a rim, so that it reads over any line. */
export function rimmedText(context, text, x, y, style, rimStyle) {
  context.setLineDash([]);
  context.lineWidth = 3.5;
  context.strokeStyle = rimStyle;
  context.strokeText(text, x, y);
  context.fillStyle = style;
  context.fillText(text, x, y);
}
