"""Closed boxes on the dashboard, in Chromium. AMPHERD_SCREENSHOTS names a folder for pictures."""

import os

from harness.boxes import day_of_rides
from harness.browser import Browser
from harness.programs import wait_for
from harness.reports import HOUR, now_ms


def test_an_admin_adopts_devices_and_sees_their_estimates_and_ignored_members(own_stack, tmp_path):
    def look(name):
        if folder := os.environ.get("AMPHERD_SCREENSHOTS"):
            page.resize((1280, 1900))
            page.driver.save_screenshot(f"{folder}/boxes-{name}.png")

    api = own_stack.api
    own_stack.battery_type()
    samples = [{"device_id": "861", "ts": time_ms, "soc_pct": 77, "<b>rssi": 1, "bank_v": [0], **sample}
               for time_ms, sample in day_of_rides(now_ms() - 2 * HOUR)]
    api.post("/samples", [samples[0], {"device_id": "862", "soc_pct": 1}], 200)
    (tmp_path / "boxes.csv").write_text("id,imei\nsheet-1,900\n")
    with Browser(tmp_path) as page:
        page.sign_in(own_stack.url, own_stack.env["AMPHERD_TOKEN"], "setup")
        page.see("862")
        look("setup")
        page.click("New vehicle")
        page.fill(id="adopted")
        page.click("Add")
        wait_for(lambda: "861" not in page.text("main") and not page.text("dialog"), "the device to leave the list")

        page.click("Boxes from a spreadsheet")
        page.fill(file=str(tmp_path / "boxes.csv"))
        page.click("Add")
        page.see("Vehicles added: 1")
        page.click("Done")
        page.click("Enrolled vehicle")
        page.fill(id="sheet-1")
        page.click("Adopt")
        wait_for(lambda: api.get("/vehicles/sheet-1")["device_id"] == "862", "the second adoption")

        assert api.post("/samples", samples, 200)["stored"] == len(samples)
        page.go("vehicles/adopted")
        for words in ("its box says 77 %", "Estimated up to", "<b>rssi", "0 is impossible"):
            page.see(words)
        look("vehicle")
        assert "Orders" not in page.text("main") and page.complaints() == []
