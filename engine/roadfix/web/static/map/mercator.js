// The world as a unit square, x to the east and y to the south. Scaling it gives pixels at any zoom.

const EQUATOR_M = 40075017;
const LIMIT_DEG = 85.0511;
const RADIANS = Math.PI / 180;

export const worldPx = (zoom) => 256 * 2 ** zoom;
export const worldX = (lon) => lon / 360 + 0.5;
export const metresPerPx = (lat, zoom) => (EQUATOR_M * Math.cos(lat * RADIANS)) / worldPx(zoom);
export const latitudeOf = (y) => Math.atan(Math.sinh(Math.PI * (1 - 2 * y))) / RADIANS;

export function worldY(lat) {
  const sine = Math.sin(Math.max(-LIMIT_DEG, Math.min(LIMIT_DEG, lat)) * RADIANS);
  return 0.5 - Math.atanh(sine) / (2 * Math.PI);
}

/** A place on the copy of the world nearest to `nearLon`, so that a line runs on across the 180th meridian. */
export function placeOf(lat, lon, nearLon = lon) {
  if (lat === null) return null;
  const lng = lon - 360 * Math.round((lon - nearLon) / 360);
  return { lat, lng, x: worldX(lng), y: worldY(lat) };
}

/** The places of a line of the API: longitude, latitude, longitude, latitude, … */
export function lineOf(degrees, nearLon) {
  return Array.from({ length: degrees.length / 2 }, (_, at) => placeOf(degrees[2 * at + 1], degrees[2 * at], nearLon));
}

/** A window on the world, in pixels. */
export class Frame {
  constructor(zoom, left, top, width, height) {
    Object.assign(this, { zoom, left, top, width, height, scale: worldPx(zoom) });
  }

  x(worldX) {
    return worldX * this.scale - this.left;
  }

  y(worldY) {
    return worldY * this.scale - this.top;
  }

  get metresPerPx() {
    return metresPerPx(latitudeOf((this.top + this.height / 2) / this.scale), this.zoom);
  }

  /** Whether the box between two corners, in pixels, comes within `margin` of the frame. */
  touches(x, y, toX = x, toY = y, margin = 40) {
    return (
      Math.max(x, toX) > -margin &&
      Math.min(x, toX) < this.width + margin &&
      Math.max(y, toY) > -margin &&
      Math.min(y, toY) < this.height + margin
    );
  }
}
