import { alertColumns } from "./alerts_page.js";
import { get, may, request } from "./api.js";
import { ignoredMembersView } from "./boxes.js";
import { lineChart } from "./charts.js";
import { fill, h, styled } from "./dom.js";
import { UNKNOWN, ago, amount, chargeTone, known, moment, times, words } from "./format.js";
import { action, ask } from "./forms.js";
import { BAND_SIGMAS, healthFigure } from "./health.js";
import { badge, card, columns, facts, heading, linkTo, nothing, notice, since, tile } from "./parts.js";
import { listTable } from "./table.js";
import { vehicleHistory } from "./vehicle_history.js";
import { stateBadge } from "./vehicles_page.js";

const MIN_BANK_SPREAD_V = 0.05; // of the bars' scale, so that a balanced pack looks it

/** @type {import("./table.js").Column<VehicleEvent>[]} */
const EVENT_COLUMNS = [
  { name: "When", cell: (event) => since(event.time) },
  {
    name: "Severity",
    cell: (event) => (event.cleared ? badge("Ended", "muted") : badge(words(event.severity), event.severity)),
  },
  {
    name: "What",
    style: "prose",
    cell: ({ kind, bank, detail }) => [
      words(kind),
      bank !== null && `, bank ${bank}`,
      detail && h("small", {}, detail),
    ],
  },
  {
    name: "Value",
    cell: (event) => (event.cleared ? UNKNOWN : amount(event.value, event.unit ?? "", 2)),
    style: "number minor",
  },
];

/**
 * @param {Vehicle} vehicle
 * @returns {Child}
 */
function tiles(vehicle) {
  /** @type {(value: Maybe<number>, unit: string, rest: string, decimals?: number) => Child} */
  const note = (value, unit, rest, decimals) => Number.isFinite(value) && `${amount(value, unit, decimals)} ${rest}`;
  /** @type {(sigma: Maybe<number>) => string | false} */
  const band = (sigma) => sigma !== null && `± ${amount(times(sigma, BAND_SIGMAS), "%", 1)}`;
  const temps = known(vehicle.bank_temp_c);
  const isReported = vehicle.reported_soc_pct === vehicle.soc_pct;
  const reported =
    vehicle.reported_soc_pct !== null &&
    (isReported ? "as its box says" : `its box says ${amount(vehicle.reported_soc_pct, "%")}`);
  return [
    tile("Charge", amount(vehicle.soc_pct, "%"), [band(vehicle.soc_sigma_pct), reported].filter(Boolean).join(", "), {
      tone: chargeTone(vehicle.soc_pct),
    }),
    tile("Range", amount(vehicle.range_km, "km", 1), note(vehicle.usable_wh, "Wh", "usable")),
    tile("Health", ...healthFigure(vehicle, vehicle.capacity_ah !== null && amount(vehicle.capacity_ah, "Ah", 1))),
    tile("Warmest bank", amount(Math.max(...temps), "°C"), note(Math.min(...temps), "°C", "coolest")),
    tile("Voltage", amount(vehicle.voltage_v, "V", 1), note(vehicle.current_a, "A", "", 1)),
    tile("Speed", amount(vehicle.speed_kmh, "km/h"), note(vehicle.odometer_km, "km", "in all")),
  ];
}

/**
 * @param {Vehicle} vehicle
 * @returns {Child}
 */
function warnings({ link, revoked, last_seen, online, time, charge_allowed, discharge_allowed }) {
  if (revoked && link === "box") return notice("muted", "This vehicle is retired.");
  if (revoked) return notice("muted", "This vehicle is retired. A fresh bundle from Set-up brings it back.");
  if (!last_seen && link === "box")
    return notice("info", "No sample has come for this vehicle. Set-up lists the devices that have no vehicle.");
  if (!last_seen)
    return notice("info", "This vehicle has never reported. Start its agent with the bundle from Set-up.");
  const blocked = [charge_allowed === false && "charge", discharge_allowed === false && "discharge"].filter(Boolean);
  return [
    !online && notice("warning", `Last heard ${ago(last_seen)}. These figures are from ${moment(time)}.`),
    discharge_allowed === false && notice("critical", `Protection does not allow ${blocked.join(" or ")}.`),
  ];
}

/**
 * Each bank's voltage as a bar from the banks' mean, which is what shows a weak one.
 * @param {Maybe<number>[]} volts
 * @param {number[]} [balancing]
 * @returns {HTMLElement}
 */
export function bankBars(volts, balancing = []) {
  const values = known(volts);
  if (values.length === 0) return nothing("No bank voltages are reported.");
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  const scale = 2 * Math.max(MIN_BANK_SPREAD_V, ...values.map((value) => Math.abs(value - mean)));
  const rows = volts.map((value, at) => {
    const gap = (value ?? mean) - mean;
    const place = { left: `${50 + (100 * Math.min(gap, 0)) / scale}%`, width: `${(100 * Math.abs(gap)) / scale}%` };
    const bar = styled(h("i", { class: Math.abs(gap) > MIN_BANK_SPREAD_V ? "warning" : "info" }), place);
    const label = `Bank ${at + 1}${balancing.includes(at + 1) ? ", balancing" : ""}`;
    return h("li", {}, h("span", {}, label), bar, h("span", {}, amount(value, "V", 3)));
  });
  return h("ul", { class: "banks", "aria-label": `Bank voltages about their mean of ${amount(mean, "V", 3)}` }, rows);
}

/**
 * @param {Vehicle} vehicle
 * @param {Orders} orders
 * @param {string} rentalState
 * @returns {HTMLElement}
 */
function details(vehicle, orders, rentalState) {
  const awaited = vehicle.wanted_model_id !== null && vehicle.wanted_model_id !== vehicle.model_id;
  const update =
    awaited &&
    h("small", {}, `${vehicle.wanted_model_id} is wanted: ${vehicle.update_problem ?? vehicle.update_state}`);
  const limit =
    vehicle.speed_limit_kmh !== null && `${amount(vehicle.speed_limit_kmh, "km/h")}, by ${vehicle.speed_limited_by}`;
  const cap = orders.speed_cap_kmh === null ? "None" : amount(orders.speed_cap_kmh, "km/h");
  /** @type {[string, Child][]} */
  const ofBox = [
    ["Closed box", vehicle.device_id ?? "No device id"],
    ["Estimated up to", since(vehicle.estimated_until)],
  ];
  /** @type {[string, Child][]} */
  const ofAgent = [
    ["Speed cap", [cap, " ", !orders.confirmed && badge("Not confirmed yet", "warning")]],
    ["Limit in force", limit || "None"],
    ["To destination", amount(vehicle.destination_left_km, "km", 1)],
    ["Missing reports", amount(vehicle.missing_reports)],
  ];
  return facts([
    ["Last heard", since(vehicle.last_seen)],
    ["Rental state", words(rentalState)],
    ["Pack", linkTo("packs", vehicle.time && vehicle.pack_id)],
    ["Battery type", vehicle.battery_type],
    ["Model", [vehicle.model_id ?? UNKNOWN, update]],
    ["Position", vehicle.lat === null ? UNKNOWN : `${vehicle.lat.toFixed(5)}, ${vehicle.lon?.toFixed(5)}`],
    ...(vehicle.link === "box" ? ofBox : ofAgent),
  ]);
}

/** @param {string} path of the vehicle */
async function giveOrders(path) {
  /** @type {Orders} */
  const orders = await get(`${path}/orders`);
  /** @type {import("./forms.js").Field[]} */
  const fields = [
    { name: "speed_cap_kmh", label: "Speed cap, km/h", type: "number", value: orders.speed_cap_kmh, optional: true },
    {
      name: "destination_km",
      label: "Destination, km from here",
      type: "number",
      value: orders.destination_km,
      optional: true,
    },
    { name: "reset_latch", label: "Release the over-current latch", type: "checkbox" },
  ];
  ask({ title: "Orders", about: "An empty box lifts that order.", verb: "Send", fields }, (values) => {
    // Sent again, the same destination would start its trip afresh.
    if (values.destination_km === orders.destination_km) delete values.destination_km;
    return request("PATCH", `${path}/orders`, values);
  });
}

/** @param {string} path of the vehicle */
async function setRental(path) {
  const { state } = await get(`${path}/rental`);
  const choices = ["available", "reserved", "rented", "disabled", "removed"];
  const hint = "“removed” is for the workshop: off the swap list and the public feed, and never called silent.";
  ask(
    { title: "Rental state", verb: "Save", fields: [{ name: "state", label: "State", choices, value: state, hint }] },
    (values) => request("PUT", `${path}/rental`, values),
  );
}

/** @param {string} id */
function retire(id) {
  const about = "Its certificates are revoked and its alerts close. Its history stays.";
  ask({ title: `Retire ${id}`, about, verb: "Retire" }, () => request("POST", `/vehicles/${id}/retirement`));
}

/**
 * @param {Place} place
 * @returns {Page}
 */
export function vehiclePage(place) {
  const path = `/vehicles/${place.id}`;
  const [state, warning, summary, banks, about] = [
    h("span"),
    h("div", { class: "stack" }),
    h("div", { class: "tiles" }),
    h("div"),
    h("div"),
  ];
  const history = vehicleHistory(place);
  const range = lineChart({ label: "Range against speed", unit: "km", xUnit: "km/h", min: 0, decimals: 1 });
  const alertFilter = { vehicle_id: place.id, open: true, sort: "urgency", limit: 20 };
  const alerts = listTable("/alerts", alertFilter, alertColumns(["Severity", "What", "Since", "Acknowledged"]), "");
  const alertCard = h("div", { hidden: true }, card("Open alerts", alerts.element));
  const events = listTable(`${path}/events`, {}, EVENT_COLUMNS, "Nothing has happened yet.", 10);
  const ignored = ignoredMembersView(path);
  const ordersButton = action("Orders", () => giveOrders(path));
  const buttons = h(
    "div",
    { class: "controls" },
    may("operator") && [ordersButton, action("Rental", () => setRental(path))],
    may("admin") && action("Retire", () => retire(place.id)),
  );
  const charts = h("div", { class: "stack" }, history.element);
  const readings = [card("Bank voltages", banks), card("Range against speed, km", range.element)];

  async function refreshNow() {
    /** @type {[Vehicle, Orders, {curve: {speed_kmh: number, range_km: number}[]}, {state: string}]} */
    const [vehicle, orders, { curve }, rental] = await Promise.all([
      get(path),
      get(`${path}/orders`),
      get(`${path}/range`),
      get(`${path}/rental`),
    ]);
    if (!summary.isConnected) return;
    buttons.hidden = vehicle.revoked;
    ordersButton.hidden = vehicle.link === "box";
    for (const part of [summary, charts, ...readings]) part.hidden = !vehicle.last_seen;
    fill(state, stateBadge(vehicle), vehicle.simulated && badge("Simulated", "info"));
    fill(warning, warnings(vehicle));
    fill(summary, tiles(vehicle));
    fill(banks, bankBars(vehicle.bank_v, vehicle.balancing_banks));
    fill(about, details(vehicle, orders, rental.state));
    const points = curve.map((point) => ({ x: point.speed_kmh, y: point.range_km }));
    range.show([{ label: "Range", colour: "accent", points, dots: true }], {
      from: 0,
      to: 5 * Math.ceil((points.at(-1)?.x ?? 25) / 5),
    });
  }

  return {
    title: place.id,
    element: [
      heading([place.id, state], buttons),
      warning,
      summary,
      alertCard,
      charts,
      columns(readings, card("Details", about)),
      ignored.element,
      card("Events", events.element),
    ],
    dispose: () => [history, range].forEach((part) => part.dispose()),
    refresh: () =>
      Promise.all([
        refreshNow(),
        history.refresh(),
        events.refresh(),
        ignored.refresh(),
        alerts.refresh().then((open) => (alertCard.hidden = open.length === 0)),
      ]),
  };
}
