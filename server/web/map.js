// Vehicles on a clustered map, coloured by charge. It has no background, and so asks no other host for anything,
// until an admin chooses one.

import { get, may, request } from "./api.js";
import { fill, h, styled } from "./dom.js";
import { CHARGE_BANDS, amount, chargeTone } from "./format.js";
import { action } from "./forms.js";

const OPENSTREETMAP = {
  map_tile_url: "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
  map_attribution: "© OpenStreetMap contributors",
};
const TONES = [...CHARGE_BANDS.map((band) => band.tone), "muted"];
const MAX_ZOOM = 19;

/** @typedef {L.Marker & {row: MapRow}} Pin */

/**
 * @param {MapRow} row
 * @returns {Tone}
 */
function toneOf([, , , socPct, , online]) {
  return online ? chargeTone(socPct) : "muted";
}

/** @type {Map<string, L.DivIcon>} */
const icons = new Map();

/**
 * @param {MapRow} row
 * @returns {Pin}
 */
function pinOf(row) {
  const [id, lat, lon, socPct, severity, online] = row;
  const className = `pin ${toneOf(row)} ${severity === "critical" ? "alarmed" : ""}`;
  if (!icons.has(className)) icons.set(className, L.divIcon({ className, iconSize: [16, 16] }));
  const title = `${id}: ${amount(socPct, "%")}${online ? "" : ", offline"}${severity ? `, ${severity} alert` : ""}`;
  return Object.assign(L.marker([lat, lon], { icon: icons.get(className), title }), { row });
}

/**
 * A ring that shows the share of each band of charge.
 * @param {{getAllChildMarkers: () => L.Marker[]}} cluster
 * @returns {L.DivIcon}
 */
function clusterIcon(cluster) {
  const rows = cluster.getAllChildMarkers().map((pin) => /** @type {Pin} */ (pin).row);
  let reached = 0;
  const arcs = TONES.map((tone) => {
    reached += (100 * rows.filter((row) => toneOf(row) === tone).length) / rows.length;
    return `var(--${tone}-fill) 0 ${reached}%`;
  });
  const size = 30 + 5 * Math.log10(rows.length);
  const ring = styled(h("span", {}, h("b", {}, rows.length)), { arcs: arcs.join(", ") });
  const className = `cluster ${rows.some((row) => row[4] === "critical") ? "alarmed" : ""}`;
  return L.divIcon({ className, html: ring, iconSize: [size, size] });
}

/**
 * @param {L.Map} map
 * @param {HTMLElement} credit
 */
async function addBackground(map, credit) {
  /** @type {Settings} */
  const settings = await get("/settings");
  if (settings.map_tile_url) {
    L.tileLayer(String(settings.map_tile_url), { maxZoom: MAX_ZOOM }).addTo(map);
    fill(credit, settings.map_attribution && String(settings.map_attribution));
  } else if (may("admin")) {
    // The page's security policy names the host of the tiles, so it must be loaded again.
    const turnOn = () => request("PATCH", "/settings", OPENSTREETMAP).then(() => location.reload());
    fill(credit, action("Show OpenStreetMap", turnOn));
  }
}

/** @returns {{element: Child, show: (rows: MapRow[]) => Promise<void>, dispose: () => void}} */
export function fleetMap() {
  const frame = h("div", { class: "map", role: "region", "aria-label": "Map" });
  const credit = h("span", { class: "credit" });
  const absent = h("span", { hidden: true }, "No position has been reported.");
  const keys = [...CHARGE_BANDS, { tone: "muted", label: "offline" }, { tone: "alarmed", label: "critical alert" }];
  const legend = keys.map(({ tone, label }) => h("span", {}, h("i", { class: `pin ${tone}` }), label));

  const clusters = L.markerClusterGroup({
    iconCreateFunction: clusterIcon,
    showCoverageOnHover: false,
    maxClusterRadius: 44,
  });
  clusters.on("click keypress", (event) => (location.hash = `#/vehicles/${event.propagatedFrom.row[0]}`));
  /** @type {Map<string, Pin>} */
  let pins = new Map();
  /** @type {Maybe<L.Map>} */
  let map = null;

  /** @param {MapRow[]} rows */
  function movePins(rows) {
    const before = pins;
    pins = new Map();
    for (const row of rows) {
      const pin = before.get(row[0]);
      pins.set(row[0], pin && String(pin.row) === String(row) ? pin : pinOf(row));
    }
    clusters.removeLayers([...before].filter(([id, pin]) => pins.get(id) !== pin).map(([, pin]) => pin));
    clusters.addLayers([...pins].filter(([id, pin]) => before.get(id) !== pin).map(([, pin]) => pin));
  }

  return {
    element: [frame, h("footer", { class: "legend" }, legend, absent, credit)],
    dispose: () => map?.remove(),
    async show(rows) {
      if (!frame.isConnected) return;
      const isNew = !map;
      map ??= L.map(frame, { attributionControl: false, maxZoom: MAX_ZOOM, zoomAnimation: false }).setView([20, 0], 1);
      if (pins.size === 0 && rows.length > 0)
        map.fitBounds(
          rows.map(([, lat, lon]) => [lat, lon]),
          { padding: [30, 30], maxZoom: 16 },
        );
      absent.hidden = rows.length > 0;
      if (isNew) map.addLayer(clusters).addControl(L.control.scale({ imperial: false }));
      movePins(rows);
      if (isNew) await addBackground(map, credit);
    },
  };
}
