"""Inputs on the set-up page, in Chromium. AMPHERD_SCREENSHOTS names a folder for pictures of each step."""

import json
import os
import time

import pytest

from harness.api import Api
from harness.browser import DESKTOP, PHONE, Browser
from harness.programs import wait_for

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def page(tmp_path_factory, common_stack):
    with Browser(tmp_path_factory.mktemp("downloads")) as browser:
        browser.sign_in(common_stack.url, common_stack.env["AMPHERD_TOKEN"])
        yield browser
    common_stack.sql("delete from unknown_devices where device_id = 'stranger'")


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_an_admin_defines_an_input_tries_a_message_mends_the_map_and_removes_it(page, stack, size):
    def look(step):
        assert page.script("return [document.documentElement, ...document.querySelectorAll('dialog, .message')]"
                           ".every((each) => each.scrollWidth <= each.clientWidth)"), step
        if folder := os.environ.get("AMPHERD_SCREENSHOTS"):
            page.driver.save_screenshot(f"{folder}/inputs-{size[0]}-{step}.png")

    def paste(text):
        page.script("document.querySelector('[name=message]').value = arguments[0]", text)
        page.click("Try it")

    name, imei = f"cloud-{size[0]}", f"86555000000{size[0]:04}"
    box = {"id": f"box-{size[0]}", "battery_type": stack.battery_type(), "link": "box", "device_id": imei}
    stack.api.post("/vehicles", box)
    page.resize(size)
    page.go("setup")
    page.click("Add an input")
    page.fill(id=name, format="flespi", map="bms.mv -> voltage_v scale")
    page.click("Add")
    page.see("map: row 1 must be like", "dialog")
    look("defining")
    page.fill(map="bms.mv -> voltage_v scale 0.001")
    page.click("Add")
    page.see("limit_messages", "dialog")
    look("secret")
    url, secret, _ = page.text("dialog code").split("|")
    assert url == stack.api.get(f"/inputs/{name}")["url"]
    page.click("Done")

    message = {"ident": f"{imei}:hunter2", "timestamp": int(time.time()), "bms.mv": 37250, "battery.level": 94,
               "battery.voltage": 3.98, "vehicle.mileage": "far", "gsm.signal.level": 80, MARKUP: 1}
    batch = json.dumps([message, {**message, "ident": "stranger"}])
    page.click(f"Try: {name}")
    paste(batch)
    for words in (f"Would be stored for {box['id']}", "37.25", "3.98 V is the box's own cell", "must be a number",
                  "no vehicle has this device", MARKUP):
        page.see(words, ".message")
    assert "hunter2" not in page.text(".message") and "soc_pct" not in page.text(".message dt")
    assert page.script("return document.querySelectorAll('main img').length") == 0
    page.script("document.querySelector('[name=message]').scrollIntoView({block: 'start'}); scrollBy(0, -130)")
    look("tried")

    page.click(f"Map: {name}")
    assert page.find("dialog [name=map]").get_attribute("value") == "bms.mv -> voltage_v scale 0.001"
    page.fill(map="bms.mv -> voltage_v scale 0.001\nbattery.level -> soc_pct")
    page.click("Save")
    paste(batch)
    page.see("soc_pct", ".message dt")
    assert stack.api.get(f"/vehicles/{box['id']}")["last_seen"] is None

    page.click(f"New secret: {name}")
    page.click("Replace")
    page.see("limit_messages", "dialog")
    renewed = page.text("dialog code").split("|")[1]
    Api(stack.url, secret).request("POST", f"/inputs/{name}/messages", 401, data=batch)
    Api(stack.url, renewed).request("POST", f"/inputs/{name}/messages", 200, data=batch)
    page.click("Done")
    page.see("Refused a message from stranger", "[aria-label=Inputs]")
    page.script("document.querySelector('[aria-label=Inputs]').scrollIntoView({block: 'center'})")
    look("listed")

    page.click(f"Remove: {name}")
    page.click("Remove")
    wait_for(lambda: name not in page.text("main"), "the input to go")
    stack.api.get(f"/inputs/{name}", status=404)
    assert page.complaints() == []
