// The base map: squares of canvas, each painted once from the database's roads and then only moved.

import { ask, isAvailable, pathOf } from "../api.js";
import { sharpContext } from "../dom.js";
import { Frame, worldX, worldY } from "./mercator.js";
import { placeNames } from "./road-names.js";
import { paintRoads } from "./road-paint.js";

const SQUARE_PX = 512;
const DEEPEST_SQUARE_ZOOM = 14;
const SQUARES_KEPT = 80;
const RETRY_MS = 3000;

const fetched = new Map();
const namesOn = new WeakMap();

export const RoadLayer = L.GridLayer.extend({
  options: { tileSize: SQUARE_PX, updateWhenIdle: false, updateWhenZooming: false, keepBuffer: 1, maxZoom: 20 },
  mapId: null,

  showMap(mapId) {
    if (mapId === this.mapId) return;
    this.mapId = mapId;
    this.redraw();
  },

  /** The street names that the painted squares of this zoom have found room for. */
  names(zoom) {
    const squares = [...this.getContainer().querySelectorAll("canvas")].map((canvas) => namesOn.get(canvas));
    return squares.flatMap((square) => (square?.zoom === zoom ? square.names : []));
  },

  createTile(square, done) {
    const canvas = document.createElement("canvas");
    const paint = async () => {
      const roads = await roadsOf(this.mapId, square.z - 1, square.x, square.y).catch(() => null);
      if (!canvas.isConnected) return;
      if (roads === null) return void setTimeout(paint, RETRY_MS);
      const frame = new Frame(square.z, square.x * SQUARE_PX, square.y * SQUARE_PX, SQUARE_PX, SQUARE_PX);
      const context = sharpContext(canvas, SQUARE_PX, SQUARE_PX);
      const visible = roads.filter((road) => isVisible(road, frame));
      paintRoads(context, frame, visible);
      namesOn.set(canvas, { zoom: square.z, names: placeNames(context, frame, visible) });
      done(null, canvas);
    };
    paint();
    return canvas;
  },
});

function isVisible({ box }, frame) {
  return frame.touches(frame.x(box[0]), frame.y(box[1]), frame.x(box[2]), frame.y(box[3]), 80);
}

/** Beyond the deepest zoom, and where a report holds no more, a square is cut from a larger one. */
async function roadsOf(mapId, zoom, x, y) {
  if (mapId === null || zoom < 0) return [];
  const route = `roads/${mapId}/${zoom}/${x}/${y}`;
  if (zoom > DEEPEST_SQUARE_ZOOM || !isAvailable(pathOf(route))) return roadsOf(mapId, zoom - 1, x >> 1, y >> 1);
  const roads = fetched.get(route) ?? ask(route).then((answer) => answer.roads.map(projected));
  fetched.delete(route);
  fetched.set(route, roads);
  if (fetched.size > SQUARES_KEPT) fetched.delete(fetched.keys().next().value);
  roads.catch(() => fetched.delete(route));
  return roads;
}

function projected(road) {
  const { line } = road;
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (let index = 0; index < line.length; index += 2) {
    const x = (line[index] = worldX(line[index]));
    const y = (line[index + 1] = worldY(line[index + 1]));
    box[0] = Math.min(box[0], x);
    box[1] = Math.min(box[1], y);
    box[2] = Math.max(box[2], x);
    box[3] = Math.max(box[3], y);
  }
  road.box = box;
  return road;
}
