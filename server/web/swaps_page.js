// The vehicles whose packs need a swap, for the field staff.

import { h } from "./dom.js";
import { UNKNOWN, amount, words } from "./format.js";
import { action, ask } from "./forms.js";
import { badge, card, chargeMeter, heading, linkTo, since, switcher } from "./parts.js";
import { hrefWith } from "./place.js";
import { csvButton, listTable } from "./table.js";

/** @type {Record<Swap["urgency"], Tone>} */
const URGENCY_TONES = { unsafe: "critical", now: "warning", soon: "muted" };

/**
 * A link that a phone opens in its own maps.
 * @param {Swap} swap
 * @returns {Child}
 */
function whereabouts({ lat, lon, distance_km }) {
  if (lat === null || lon === null) return UNKNOWN;
  return h(
    "a",
    { href: `geo:${lat},${lon}?q=${lat},${lon}` },
    distance_km === null ? "Locate" : amount(distance_km, "km", 1),
  );
}

/**
 * With the reasons why staff may not find it where it was.
 * @param {Swap} swap
 * @returns {Child}
 */
function vehicle({ vehicle_id, rental_state, online }) {
  const isTaken = rental_state === "rented" || rental_state === "reserved";
  const remarks = [isTaken && words(rental_state), !online && "Offline"];
  return [linkTo("vehicles", vehicle_id), remarks.map((remark) => remark && h("small", {}, remark))];
}

/** @returns {import("./table.js").Column<Swap>[]} */
export function swapColumns() {
  return [
    { name: "Urgency", cell: (swap) => badge(words(swap.urgency), URGENCY_TONES[swap.urgency]) },
    { name: "Vehicle", cell: vehicle },
    { name: "Charge", cell: (swap) => chargeMeter(swap.soc_pct) },
    { name: "Range", cell: (swap) => amount(swap.range_km, "km", 1), style: "number minor" },
    { name: "Battery type", cell: (swap) => swap.battery_type, style: "minor" },
    { name: "Last heard", cell: (swap) => since(swap.last_seen), style: "minor" },
    { name: "Where", cell: whereabouts },
  ];
}

/** @param {import("./forms.js").Values} point */
async function centreOn({ lat, lon, within_km }) {
  location.hash = hrefWith({ lat, lon, within_km, sort: "distance" });
}

async function nearMe() {
  /** @type {GeolocationPosition} */
  const here = await new Promise((resolve, reject) =>
    navigator.geolocation.getCurrentPosition(resolve, (refusal) =>
      reject(new Error(`No position: ${refusal.message}`)),
    ),
  );
  await centreOn({ lat: here.coords.latitude.toFixed(5), lon: here.coords.longitude.toFixed(5) });
}

/**
 * @param {Place} place
 * @returns {Page}
 */
export function swapsPage({ query }) {
  const filter = Object.fromEntries(["lat", "lon", "within_km", "sort"].map((name) => [name, query.get(name)]));
  const swaps = listTable("/swaps", filter, swapColumns(), "Every vehicle here can serve its next trips.");
  /** @type {import("./forms.js").Field[]} */
  const fields = [
    { name: "lat", label: "Latitude", type: "number", value: filter.lat },
    { name: "lon", label: "Longitude", type: "number", value: filter.lon },
    { name: "within_km", label: "Within, km", type: "number", value: filter.within_km, optional: true },
  ];
  const controls = [
    filter.lat &&
      switcher("Order", [
        ["Most urgent", { sort: null }],
        ["Nearest", { sort: "distance" }],
      ]),
    action("Near me", nearMe),
    action("Near a point", () => ask({ title: "Near a point", verb: "Show", fields }, centreOn)),
    csvButton("/swaps", filter, "swaps"),
  ];
  return { title: "Swaps", element: [heading("Swaps", controls), card("", swaps.element)], refresh: swaps.refresh };
}
