// Closed boxes: enrolling them, adopting unknown devices, and what their samples get wrong.

import { may, request, withQuery } from "./api.js";
import { h } from "./dom.js";
import { amount } from "./format.js";
import { action, ask } from "./forms.js";
import { badge, card, since } from "./parts.js";
import { csvButton, listTable } from "./table.js";

/** @typedef {() => Promise<import("./forms.js").Field>} TypeField */

const DEVICE_HINT = "As its messages give it: usually the IMEI.";
const SHOWN_DEVICES = 20;

/**
 * @param {TypeField} typeField
 * @param {string} [deviceId]
 */
async function addBox(typeField, deviceId) {
  /** @type {import("./forms.js").Field[]} */
  const fields = [
    { name: "id", label: "Vehicle's name", hint: "Letters, digits and . _ : -" },
    await typeField(),
    { name: "device_id", label: "Device id", value: deviceId, optional: true, hint: DEVICE_HINT },
  ];
  ask({ title: "Add a vehicle with a closed box", verb: "Add", fields }, (values) =>
    request("POST", "/vehicles", { ...values, link: "box" }),
  );
}

/** @param {TypeField} typeField */
async function addBoxes(typeField) {
  /** @type {import("./forms.js").Field[]} */
  const fields = [
    { name: "file", label: "CSV file", type: "file" },
    { ...(await typeField()), hint: "For rows that name none." },
  ];
  const about =
    "It needs the column “id”, and may have “device_id” or “imei”, “battery_type” and “pack_id”. If any row is bad, none is added.";
  ask({ title: "Add boxes from a spreadsheet", about, verb: "Add", fields }, async ({ file, battery_type }) => {
    const answer = await request("POST", withQuery("/enrolments", { battery_type, link: "box" }), file);
    return h("p", {}, `Vehicles added: ${amount((await answer.json()).enrolled)}.`);
  });
}

/** @param {string} deviceId */
function giveToVehicle(deviceId) {
  const fields = [{ name: "id", label: "Vehicle's name", hint: "It takes the place of that vehicle's device." }];
  ask({ title: `Adopt ${deviceId}`, verb: "Adopt", fields }, ({ id }) =>
    request("PUT", `/vehicles/${encodeURIComponent(id)}/device`, { device_id: deviceId }),
  );
}

/**
 * @param {TypeField} typeField
 * @returns {Omit<Page, "title">}
 */
export function boxesView(typeField) {
  /** @type {import("./table.js").Column<UnknownDevice>[]} */
  const columns = [
    { name: "Unknown device", cell: (device) => device.device_id },
    { name: "Last heard", cell: (device) => since(device.last_seen), style: "minor" },
    { name: "Samples refused", cell: (device) => amount(device.samples), style: "number minor" },
    {
      name: "",
      style: "prose",
      cell: ({ device_id }) =>
        may("admin") &&
        h(
          "div",
          { class: "controls" },
          action("New vehicle", () => addBox(typeField, device_id)),
          action("Enrolled vehicle", () => giveToVehicle(device_id)),
        ),
    },
  ];
  const empty = "A closed box needs no keys. Devices that send samples and have no vehicle show here, to be adopted.";
  const devices = listTable("/unknown-devices", { limit: SHOWN_DEVICES }, columns, empty);
  const all = csvButton("/unknown-devices", {}, "unknown-devices", "All as CSV");
  const buttons = may("admin") && [
    action("Add a box", () => addBox(typeField)),
    action("Boxes from a spreadsheet", () => addBoxes(typeField)),
  ];
  return {
    element: card("Closed boxes", devices.element, buttons, all),
    refresh: () => devices.refresh().then((shown) => (all.hidden = shown.length === 0)),
  };
}

/**
 * Hidden while there are none.
 * @param {string} path of the vehicle
 * @returns {Omit<Page, "title">}
 */
export function ignoredMembersView(path) {
  /** @type {import("./table.js").Column<IgnoredMember>[]} */
  const columns = [
    { name: "Member", cell: (member) => member.field },
    { name: "Kind", cell: (member) => (member.unknown ? badge("Unknown", "muted") : badge("Bad value", "warning")) },
    { name: "Why", cell: (member) => member.detail, style: "prose" },
    { name: "Last seen", cell: (member) => since(member.last_seen), style: "minor" },
  ];
  const members = listTable(`${path}/ignored-members`, { limit: 100 }, columns, "");
  const element = h("div", { hidden: true }, card("Left out of its samples", members.element));
  return { element, refresh: () => members.refresh().then((shown) => (element.hidden = shown.length === 0)) };
}
