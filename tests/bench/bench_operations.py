"""An operator's routes with 10,000 vehicles and 100,000 past alerts, and an alarm's way to its webhook."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.bench import Figures  # noqa: E402
from harness.browser import Browser  # noqa: E402
from harness.programs import RELEASE  # noqa: E402
from harness.receiver import Receiver  # noqa: E402
from harness.stack import Stack  # noqa: E402

REPEATS = 30
ROUTES = ["/api/v1/fleet", "/api/v1/fleet/map", "/api/v1/swaps", "/api/v1/swaps?lat=52.5&lon=13.4&sort=distance",
          "/api/v1/alerts", "/api/v1/alerts?open=true&sort=urgency", "/gbfs/v3/vehicle_status.json"]
FLEET = """
    select setseed(0);
    insert into vehicles (id, battery_type, last_seen, time, pack_id, situation, soc_pct, soh_pct, range_km, lat, lon)
    select 's' || n, 'scooter', now(), now(), 'p' || n, 1, mod(n, 100), 95, mod(n, 100) * 0.3,
           52.4 + random() / 5, 13.3 + random() / 5
    from generate_series(1, 10000) n;
    insert into certificates (vehicle_id, serial, expires_at) select id, 'ab', now() + interval '1 year' from vehicles;
    insert into alerts (subject, vehicle_id, kind, severity, late, announced, opened_at, closed_at)
    select 's' || mod(n, 10000), 's' || mod(n, 10000), 'low_charge', 1, false, true, now() - n * interval '1 minute',
           case when n > 1500 then now() end
    from generate_series(1, 101500) n;
    analyze"""


def median_ms(action):
    times_ms = []
    for _ in range(REPEATS):
        start = time.monotonic()
        action()
        times_ms.append(1000 * (time.monotonic() - start))
    return statistics.median(times_ms)


def fill(stack):
    stack.battery_type()
    stack.sql(FLEET)
    stack.api.patch("/settings", {
        "alert_close_after_s": 0, "gbfs_enabled": True, "gbfs_url": stack.url, "gbfs_system_id": "bench",
        "gbfs_name": "Bench", "gbfs_contact_email": "nobody@example.org"})


def measure_routes(stack, figures):
    def cost_ms(path):
        return median_ms(lambda: stack.api.session.get(stack.url + path).raise_for_status())

    simplest_ms = cost_ms("/api/v1/me")
    for path in ROUTES:
        figures.add(path, cost_ms(path), "ms", simplest_ms, "the simplest route", maximum=50)


def measure_overview(stack, figures):
    """From a cold start of the page to its alerts, its swaps and its map."""
    def load_ms(place, parts):
        with tempfile.TemporaryDirectory() as downloads, Browser(downloads) as browser:
            browser.driver.get(f"{stack.url}/#/{place}?token={stack.env['AMPHERD_TOKEN']}")
            for part in parts:
                browser.find(part)
            return browser.script("return performance.now()")

    overview_ms = load_ms("", ["[aria-label='Needs attention'] td", "[aria-label='Swap next'] td", ".cluster"])
    figures.add("the overview", overview_ms, "ms", load_ms("setup", ["td"]), "the simplest page", maximum=2000)


def measure_alarm(stack, figures):
    vehicle, hot_bank = stack.enroll(), 17
    stored_ms = median_ms(lambda: vehicle.report([{"soc_pct": 80}]))
    with Receiver() as receiver:
        stack.api.post("/webhooks", {"id": "pager", "url": receiver.url, "least_severity": "critical"})

        def alarm():
            pack_id = f"hot-{time.monotonic_ns()}"
            vehicle.send([{"soc_pct": 80}], control_flags=7, conditions=1 << hot_bank, pack_id=pack_id)
            deadline = time.monotonic() + 30
            while not any(pack_id.encode() in body for _, body in receiver.calls):
                assert time.monotonic() < deadline, "the alarm never arrived"
                time.sleep(0.001)

        alarm_ms = median_ms(alarm)
    figures.add("an alarm to its webhook", alarm_ms, "ms", stored_ms, "a report's acknowledgement", maximum=1000)


def main():
    figures = Figures(f"Operations, with 10,000 idle vehicles (medians of {REPEATS})")
    with tempfile.TemporaryDirectory() as scratch, Stack(Path(scratch) / "stack", bin=RELEASE) as stack:
        stack.configure("[webhooks]\nallow_private = true\n")
        fill(stack)
        measure_routes(stack, figures)
        measure_overview(stack, figures)
        measure_alarm(stack, figures)
    figures.finish()


if __name__ == "__main__":
    main()
