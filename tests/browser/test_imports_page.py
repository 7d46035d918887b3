"""Importing history, in Chromium. AMPHERD_SCREENSHOTS names a folder for pictures of each step."""

import os

from harness.browser import DESKTOP, PHONE, Browser
from harness.imports import export
from harness.reports import DAY, now_ms

MARKUP = "<img src=x onerror=alert(1)>"


def test_an_export_is_uploaded_followed_and_summed_up(stack, tmp_path):
    def look(step):
        for size in PHONE, DESKTOP:
            page.resize(size)
            assert page.script("return document.documentElement.scrollWidth <= document.documentElement.clientWidth")
            if folder := os.environ.get("AMPHERD_SCREENSHOTS"):
                page.driver.save_screenshot(f"{folder}/imports-{size[0]}-{step}.png")

    log = tmp_path / "last-quarter.csv"
    log.write_text(export(["page-1", "page-2"], now_ms() - DAY, 300) + f"{MARKUP},{now_ms()},50,40,20\n")
    kind = stack.battery_type()
    with Browser(tmp_path) as page:
        page.sign_in(stack.url, stack.env["AMPHERD_TOKEN"], "imports")
        page.click("Import a log")
        page.fill(file=log, battery_type=kind, zone="Mars")
        page.click("Import")
        page.see("not the name of a zone", "dialog")
        look("form")
        page.fill(zone="UTC")
        with stack.holding("lock table import_spans in exclusive mode"):
            page.click("Import")
            page.see("Rows read")
            look("running")
        page.see("Packs that need a look")
        page.see(MARKUP)
        assert "600" in page.text(".tiles")
        look("done")
        page.go("imports")
        page.see("last-quarter.csv", "table")
        look("list")
