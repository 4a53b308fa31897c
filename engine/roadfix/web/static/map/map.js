// The map that all views share: roads below, and one canvas above them for the track, the debug layers and names.

import { address, addressed } from "../address.js";
import { ask } from "../api.js";
import { byId, sharpContext } from "../dom.js";
import { paintGrid, paintTileBorders } from "./grid-paint.js";
import { chosenLayers, onLayerChange, showLegend } from "./layers.js";
import { Lettering } from "./lettering.js";
import { Frame } from "./mercator.js";
import { RoadLayer } from "./roads.js";
import { paintDots, paintRoutes } from "./route-paint.js";
import { onThemeChange } from "../theme.js";
import { paintTrack } from "./track-paint.js";
import { NAMED_STOPS_M_PER_PX, paintPlannedWay, paintStops } from "./trip.js";

// The canvas reaches this far beyond the window, so that a short pan shows no edge.
const OVERHANG_PX = 160;
const CLOSEST_FIT_ZOOM = 17;
const EMPTY_SCENE = {
  fixes: [], compared: [], comparedName: null, trip: null, routes: [], route: null, stops: null, dots: [],
};

export const map = L.map("map", { zoomControl: false, attributionControl: false, minZoom: 2, maxZoom: 20 });
const roads = new RoadLayer();
const canvas = Object.assign(document.createElement("canvas"), { id: "track" });
// Leaflet pins any element to the ground this way, and scales it while zooming.
const overlay = L.svgOverlay(canvas, L.latLngBounds([0, 0], [0, 0]), { zIndex: -1 });
let scene = EMPTY_SCENE;
let roadMap = null;
let isRepaintDue = false;

export const clearScene = () => showScene(EMPTY_SCENE);

export function showScene(changes) {
  if (Object.entries(changes).every(([name, value]) => scene[name] === value)) return;
  scene = { ...scene, ...changes };
  repaint();
}

/** Draws the map with this id, or the newest one. */
export async function showRoads(id = null) {
  roadMap = (await ask("map", { id })).map;
  roads.showMap(roadMap?.id ?? null);
  repaint();
}

export function fitRoads() {
  const [west, south, east, north] = roadMap?.box ?? [-180, -60, 180, 70];
  fit([L.latLng(south, west), L.latLng(north, east)]);
}

export function fit(places) {
  if (!places.length) return fitRoads();
  const padding = { paddingTopLeft: [24, 56], paddingBottomRight: [24, 16] };
  map.fitBounds(L.latLngBounds(places), { ...padding, maxZoom: CLOSEST_FIT_ZOOM, animate: false });
}

/** Goes to the place that the address names, and says whether it names one. */
export function restorePlace() {
  const [zoom, lat, lon] = (addressed("map") ?? "").split("/").map(parseFloat);
  if (![zoom, lat, lon].every(Number.isFinite)) return false;
  map.setView([lat, lon], zoom, { animate: false });
  return true;
}

export function addressPlace() {
  const { lat, lng } = map.getCenter();
  address({ map: `${map.getZoom()}/${lat.toFixed(5)}/${lng.toFixed(5)}` });
}

function repaint() {
  if (isRepaintDue) return;
  isRepaintDue = true;
  requestAnimationFrame(() => {
    isRepaintDue = false;
    if (map.hasLayer(overlay) && map.getZoom() !== undefined) paint();
  });
}

function paint() {
  const corner = map.getPixelBounds().min.round().subtract([OVERHANG_PX, OVERHANG_PX]);
  const size = map.getSize().add([2 * OVERHANG_PX, 2 * OVERHANG_PX]);
  const frame = new Frame(map.getZoom(), corner.x, corner.y, size.x, size.y);
  const context = sharpContext(canvas, size.x, size.y);
  const layers = chosenLayers();
  context.textBaseline = "middle";
  if (layers.has("grid")) paintGrid(context, frame);
  if (layers.has("tiles") && roadMap) paintTileBorders(context, frame, roadMap.tile_minutes);
  paintRoutes(context, frame, scene.routes, scene.route);
  if (scene.trip) paintPlannedWay(context, frame, scene.trip);
  paintTrack(context, frame, scene, layers);
  paintStops(context, frame, shownStops());
  paintDots(context, frame, scene.dots);
  paintNames(context, frame, layers);
  overlay.setBounds(L.latLngBounds(map.unproject(corner), map.unproject(corner.add(size))));
  showLegend(layers, scene);
}

const shownStops = () => scene.trip?.stops ?? scene.stops ?? [];

function paintNames(context, frame, layers) {
  const streets = roads.names(frame.zoom);
  const stops = frame.metresPerPx < NAMED_STOPS_M_PER_PX ? shownStops() : [];
  if (!streets.length && !stops.length) return;
  const lettering = new Lettering(context, frame);
  for (const line of scene.route?.lines ?? [scene.trip?.way ?? []]) lettering.avoid(line);
  lettering.avoid(scene.fixes.map((fix) => fix.live));
  if (layers.has("raw")) lettering.avoid(scene.fixes.map((fix) => fix.raw));
  lettering.writeStops(stops);
  lettering.writeStreets(streets);
}

roads.addTo(map).on("load", repaint);
overlay.addTo(map);
L.control.scale({ imperial: false, maxWidth: 120 }).addTo(map);
map.on("moveend resize", repaint);
onLayerChange(repaint);
onThemeChange(() => {
  if (map.getZoom() !== undefined) roads.redraw();
  repaint();
});
new ResizeObserver(() => map.invalidateSize()).observe(byId("map"));
byId("zoom-in").addEventListener("click", () => map.zoomIn());
byId("zoom-out").addEventListener("click", () => map.zoomOut());
