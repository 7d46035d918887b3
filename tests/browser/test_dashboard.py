"""The dashboard in Chromium, against the real stack. No test may leave a complaint in the console."""

import http.server
import threading
import zipfile
from datetime import datetime, timedelta, timezone

import pytest
from selenium.webdriver import ActionChains, Keys

from harness.api import Api
from harness.browser import DESKTOP, PHONE, Browser
from harness.programs import ROOT, wait_for
from harness.releases import model_file
from harness.stack import Stack

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"
THROTTLE_ONCE = """
    const real = fetch;
    window.fetch = async () => {
        window.fetch = real;
        const headers = {"WWW-Authenticate": "Bearer"};
        return new Response('{"detail": "too many were tried"}', {status: 429, headers});
    }"""
SELECT_ALL = Keys.CONTROL + "a" + Keys.NULL
LONG_ID = "flat-3f2504e0-4f89-41d3-9a0c-0305e82c3301"
PAGES = {
    "": "Needs attention",
    "alerts": "hot",
    "swaps": "flat",
    "vehicles": "sim-002",
    "vehicles/hot": "Bank 3",
    "vehicles/sim-001": "usable",
    "packs": "ageing",
    "packs/ageing": "Retire at 80 %",
    "models": "Built in, from LG 18650HG2",
    "setup": "sim-36v",
    "settings": "Typical trip",
    "settings?show=webhooks": "sent nowhere",
    "settings?show=tokens": "Admin",
    "settings?show=audit": "enroll",
}


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("downloads")) as running:
        yield running


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """Two simulated scooters, and two other makers' boxes: one too hot, and one flat, with an ageing pack."""
    with Stack(tmp_path_factory.mktemp("fleet"), vehicles=2) as stack:
        stack.api.patch("/settings", {"alert_open_after_s": 0})
        hot, flat = stack.enroll("hot"), stack.enroll(LONG_ID)
        now = datetime.now(timezone.utc)
        for day in range(40, -1, -1):
            when = (now - timedelta(days=day)).isoformat()
            sample = {"soh_pct": 85 + day / 5, "soh_sigma_pct": 1 if day < 35 else 8, "soc_pct": 4, "range_km": 1,
                      "current_a": 0, "bank_v": [3.7] * 5 + [3.66 + day / 1000] + [3.7] * 4}
            flat.send_json({"time": when, "pack_id": "ageing", **sample})
        for minute in range(30, -1, -1):
            sample = {"soc_pct": 80, "lat": 53.3, "lon": -6.2, "bank_v": [3.9] * 3}
            sample["bank_temp_c"] = [20, 21, 60 - minute]
            hot.send_json({"time": (now - timedelta(minutes=minute)).isoformat(), **sample})
        wait_for(lambda: stack.api.get("/fleet")["critical_alerts"], "the alert")
        yield stack


@pytest.fixture
def browser(chromium):
    chromium.resize(DESKTOP)
    yield chromium
    complaints = chromium.complaints()
    chromium.driver.get("about:blank")
    assert complaints == []


@pytest.fixture
def page(browser, fleet):
    browser.sign_in(fleet.url, fleet.env["AMPHERD_TOKEN"])
    return browser


def expect_refusal(browser, status):
    """Chromium notes every refused request in the console."""
    complaints = browser.complaints()
    assert complaints and all(status in complaint for complaint in complaints), complaints


@pytest.mark.parametrize("size, theme", [(DESKTOP, "light"), (PHONE, "dark")])
def test_every_page_shows_its_data_within_the_window_and_from_this_server_alone(page, fleet, size, theme):
    page.resize(size)
    if page.script("return document.documentElement.dataset.theme") != theme:
        page.click("Theme")
    assert page.script("return getComputedStyle(document.documentElement).colorScheme") == theme
    for place, words in PAGES.items():
        page.go(place)
        page.see(words, "main")
        assert page.script("return document.documentElement.scrollWidth <= innerWidth"), place
        if place in ("", "alerts", "swaps"):
            assert page.script("return [...document.querySelectorAll('.scroller')]"
                               ".every((table) => table.scrollWidth <= table.clientWidth)"), place
    fetched = page.script("return performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert len(fetched) > 30 and all(name.startswith(fleet.url) for name in fetched)


def test_signing_in_takes_a_good_token_and_leaves_none_in_the_address(page, fleet):
    assert "token" not in page.driver.current_url
    page.see("Simulated", "aside")
    page.click("Sign out")
    page.fill(token="wrong" + Keys.ENTER)
    page.see("the token is not known")
    expect_refusal(page, "401")
    page.script(THROTTLE_ONCE)
    page.fill(token="wrong" + Keys.ENTER)
    page.see("Not signed in: too many were tried")

    page.fill(token=fleet.server("token", "--role", "viewer").stdout.strip() + SELECT_ALL + Keys.ENTER)
    page.see("viewer", "aside")
    page.go("vehicles/hot")
    page.see("Open alerts")
    assert "Retire" not in page.text("button") and "Acknowledge" not in page.text("button")


def test_markup_in_a_note_stays_text_and_a_formula_stays_text_in_csv(page, fleet):
    policy = fleet.api.request("GET", "/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    page.go("vehicles/hot")
    page.click("Acknowledge")
    page.fill(note="=1+1 " + MARKUP)
    page.click("Acknowledge")
    page.see(MARKUP, "main")
    assert page.script("return document.querySelectorAll('main img, main b').length") == 0

    page.go("alerts")
    page.see("hot", "tbody")
    page.click("CSV")
    assert "'=1+1 <img" in page.downloaded("alerts.csv").read_text()


def test_the_table_is_searched_and_sorted_by_keyboard_and_by_url(page):
    page.go("vehicles")
    page.see("flat", "tbody")
    page.type("th a[href*=soc_pct]", Keys.ENTER)
    wait_for(lambda: page.text("tbody td:first-child").startswith("flat"), "the lowest charge first")
    assert page.script("return document.activeElement.innerText").startswith("Charge")

    page.type("input[type=search]", "SIM-")
    wait_for(lambda: "flat" not in page.text("tbody") and "sim-001" in page.text("tbody"), "the search")
    ActionChains(page.driver).send_keys("002").perform()
    wait_for(lambda: page.text("tbody td:first-child") == "sim-002", "the longer search")
    page.driver.refresh()
    wait_for(lambda: page.text("tbody td:first-child") == "sim-002", "the same view from its URL")


def test_dragging_across_a_chart_zooms_every_chart(page):
    page.go("vehicles/hot?last=1h")
    page.see("60 °C", ".ramp")
    chart = page.find(".zoomable")
    page.script("arguments[0].scrollIntoView({block: 'center'})", chart)
    width = chart.size["width"]
    ActionChains(page.driver).move_to_element_with_offset(chart, width * 0.1, 0).drag_and_drop_by_offset(
        None, width * 0.15, 0
    ).perform()
    wait_for(lambda: "from=" in page.driver.current_url, "the zoom")
    wait_for(lambda: (ramp := page.text(".ramp")) and "60" not in ramp, "the heat map to leave out the hottest minutes")


def test_it_updates_live_and_says_when_it_cannot(page, fleet):
    box = fleet.enroll("live")
    page.go("vehicles/live")
    page.see("has never reported")
    assert "No readings" not in page.text("main")
    box.send_json({"soc_pct": 63})
    page.see("63 %", ".tiles")

    fleet.kill("server")
    page.see("Not updating: the server does not answer")
    assert "63" in page.text(".tiles")
    fleet.up()
    page.see("Live", "aside")
    expect_refusal(page, "net::ERR_")


def test_a_new_token_is_shown_though_text_was_selected_and_the_audit_log_finds_it(page, fleet):
    page.go("settings?show=tokens")
    page.click("Issue a token")
    page.fill(name="depot" + SELECT_ALL + Keys.ENTER)
    assert Api(fleet.url, wait_for(lambda: page.text(".secret"), "the secret")).get("/me")["name"] == "depot"
    page.click("Done")
    page.go("settings?show=audit")
    page.click("depot")
    page.see("All entries")
    wait_for(lambda: page.text("tbody td:last-child") == "depot", "its entry alone")


def chart(page, label):
    """The points of each line that has a label."""
    lines = f"""return Chart.getChart(document.querySelector("canvas[aria-label='{label}']")).data.datasets
        .filter((line) => line.label).map((line) => [line.label, line.data.map((point) => point.y)])"""
    return dict(wait_for(lambda: page.script(lines), f"the chart of {label}"))


def test_a_packs_page_gives_the_servers_forecast_a_band_and_the_drifting_bank(page, fleet):
    record = fleet.api.get("/packs/ageing/record")
    likely, earliest, latest = (
        page.script("return new Date(arguments[0]).toLocaleDateString(undefined, arguments[1])", record[key],
                    {"dateStyle": "medium", "timeZone": "UTC"})
        for key in ("retires_at", "retires_earliest", "retires_latest"))
    for place, part in ("packs", "tbody"), ("packs/ageing", ".tiles"):
        page.go(place)
        for words in "85 ± 2 %", likely, f"{earliest} to {latest}":
            page.see(words, part)

    health = chart(page, "Health")
    assert health["Health"][:7] == [None] * 6 + [91.8] and health["Forecast"][0] == 85
    assert health["95 % band"][-1] == pytest.approx(86.96) and health["Still learning"][0] == pytest.approx(108.68)
    drift = chart(page, "Bank drift")
    assert list(drift) == ["Bank 6", "Other banks", "Suspect below"]
    assert drift["Bank 6"][-1] == pytest.approx(-40) and drift["Suspect below"][0] == pytest.approx(-15.1)


@pytest.mark.parametrize("sigma, words, verdict", [(10, "Still learning", "No date yet"), (2, "61 ± 4 %", "Now"),
                                                   (None, "unverified", "No date")])
def test_health_is_a_plain_number_only_when_it_is_known(page, fleet, sigma, words, verdict):
    box = fleet.enroll(f"worn-{sigma}")
    box.send_json({"soh_pct": 61, "soh_sigma_pct": sigma, "capacity_ah": 7.8})
    wait_for(lambda: fleet.sql("select 1 from pack_days where pack_id = %s", box.id), "the pack's day")
    for place in "vehicles", "packs", f"vehicles/{box.id}", f"packs/{box.id}":
        page.go("setup")
        page.see("sim-36v", "main")
        page.go(place)
        part, name = (".tiles", "Health") if "/" in place else ("tbody tr", box.id)
        page.see(name, part)
        [shown] = [text.replace("\xa0", " ") for text in page.text(part).split("|") if name in text]
        assert words in shown and ("61 " in shown) == (sigma != 10), place
        assert verdict in shown or place.startswith("vehicles")
    page.go("")
    page.see({10: "learning", 2: "known", None: "unverified"}[sigma], ".tiles")
    fleet.api.post(box.path + "/retirement", None, 200)


def test_the_swap_list_shows_that_a_vehicle_is_rented(page):
    page.go(f"vehicles/{LONG_ID}")
    page.click("Rental")
    page.fill(state="rented")
    page.click("Save")
    page.see("Rented", ".facts")
    page.go("swaps")
    page.see("Rented", "tbody")


def test_orders_reach_a_vehicle(page):
    page.go("vehicles/sim-001")
    page.click("Orders")
    page.fill(speed_cap_kmh=15)
    page.click("Send")
    page.see("by operator", ".facts")


def test_a_model_is_uploaded_rolled_out_paused_and_rolled_back(page, tmp_path):
    model = (ROOT / "common/wire/default_models/default-nca.json").read_text().replace('"nca"', '"nmc"')
    (tmp_path / "model.json").write_text(model)
    page.go("models")
    page.click("Upload")
    page.fill(file=tmp_path / "model.json", battery_type="sim-36v")
    page.click("Upload")
    page.see("m-", "[aria-label=Registry]")
    for control, outcome in [("Roll out", "in stages"), ("Roll out", "Stage 1 of 3"), ("Pause", "Paused")]:
        page.click(control)
        page.see(outcome)
    page.click("Roll back")
    page.click("Roll back")
    page.see("Rolled back")


def test_a_model_of_another_chemistry_is_uploaded_only_by_force(page, fleet, tmp_path):
    (tmp_path / "model.json").write_bytes(model_file(fleet).replace(b'"nmc"', b'"nca"'))
    page.go("models")
    stated = fleet.api.get("/models/default-nmc")["other_make_soc_error_pct"]
    page.see(f"On another make, charge was {stated} points out", "[aria-label=Registry]")
    page.click("Upload")
    page.fill(file=tmp_path / "model.json", battery_type="sim-36v")
    page.click("Upload")
    page.see("the model is for nca cells", ".complaint")
    expect_refusal(page, "409")
    page.driver.switch_to.active_element.send_keys(Keys.SPACE)
    page.click("Upload")
    newest = wait_for(lambda: (model := fleet.api.items("/models")[0])["origin"] == "upload"
                      and model["chemistry"] == "nca" and model, "the model")
    page.see(newest["id"], "[aria-label=Registry]")


def test_tiles_come_only_from_the_server_that_an_admin_names(page, fleet):
    asked = []

    class Tiles(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "image/svg+xml")
            self.end_headers()
            self.wfile.write(b'<svg xmlns="http://www.w3.org/2000/svg"/>')

        def log_message(self, *_):
            pass

    page.find(".map .pin, .map .cluster")
    assert page.script("return document.querySelectorAll('.leaflet-tile').length") == 0
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as tiles:
        threading.Thread(target=tiles.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{tiles.server_port}/{{z}}/{{x}}/{{y}}.svg"
        fleet.api.patch("/settings", {"map_tile_url": url, "map_attribution": MARKUP})
        page.driver.refresh()
        page.see(MARKUP, ".credit")
        page.find(".leaflet-tile-loaded")
        fleet.api.patch("/settings", {"map_tile_url": None})
        page.driver.get("about:blank")
        tiles.shutdown()
    assert asked


def test_an_empty_server_leads_to_its_first_vehicles(own_stack, browser, tmp_path):
    browser.sign_in(own_stack.url, own_stack.env["AMPHERD_TOKEN"])
    browser.see("Add your first vehicle")
    browser.click("Add a battery type")
    browser.fill(id="kick", capacity_ah=3.2, max_v=42)
    browser.click("Add")
    browser.see("max_v", ".complaint")
    assert browser.driver.switch_to.active_element.get_attribute("name") == "max_v"
    expect_refusal(browser, "400")
    browser.fill(max_v=4.2)
    browser.click("Add")

    browser.click("Add a vehicle")
    browser.fill(id="first")
    browser.click("Add and download")
    assert "first/agent.conf" in zipfile.ZipFile(browser.downloaded("first.zip")).namelist()
    browser.click("Done")
    browser.see("Needs attention")

    (tmp_path / "fleet.csv").write_text("ID\nsecond\nno good\n")
    browser.go("setup")
    browser.click("From a spreadsheet")
    browser.fill(file=tmp_path / "fleet.csv")
    browser.click("Add and download")
    browser.see("Line 3", ".complaint")
    expect_refusal(browser, "422")
