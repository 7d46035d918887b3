"""The server's memory, and an operator's wait, with every HTTP limit strained at once."""

import contextlib
import re
import statistics
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.bench import Figures  # noqa: E402
from harness.programs import RELEASE  # noqa: E402
from harness.raw_http import connect, head, status_of  # noqa: E402
from harness.reports import DAY, SECOND, now_ms  # noqa: E402
from harness.stack import Stack  # noqa: E402

MIB = 1 << 20
FEED = "/gbfs/v3/vehicle_status.json"
FLEET = """
    insert into vehicles (id, battery_type, last_seen, time, soc_pct, range_km, lat, lon)
    select 's' || n, 'scooter', now(), now(), 50, 15, 52.4 + random() / 5, 13.3 + random() / 5
    from generate_series(1, 10000) n"""


def fill(stack):
    """Returns the path of the largest page that there is."""
    vehicle = stack.enroll()
    stack.sql(FLEET)
    stack.api.patch("/settings", {"gbfs_enabled": True, "gbfs_url": stack.url, "gbfs_system_id": "bench",
                                  "gbfs_name": "Bench", "gbfs_contact_email": "nobody@example.org"})
    sample = {"current_a": 1.25, "voltage_v": 37.5, "bank_v": [3.751] * 10, "bank_temp_c": [21.5] * 10}
    for start in range(0, 5000, 50):
        vehicle.report([sample] * 50, time_ms=now_ms() - DAY + start * SECOND)
    return f"/api/v1{vehicle.path}/telemetry?limit=5000"


def peak_mib(stack):
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{stack.pid('server')}/status").read_text())[1]) / 1024


def operator_ms(stack):
    times_ms = []
    for _ in range(100):
        start = time.monotonic()
        stack.api.session.get(stack.url + "/api/v1/vehicles/s1").raise_for_status()
        times_ms.append(1000 * (time.monotonic() - start))
    return statistics.median(times_ms)


def stall(stack, sockets, page):
    """Leaves uploads unfinished, replies unread, and more long heads open than there are places."""
    tokens = [stack.server("token", "--role", "admin").stdout.strip() for _ in range(2)]
    for _ in range(12):
        connect(stack, sockets, head("POST", "/api/v1/enrolments", tokens[0], Content_Length=4 * MIB) + bytes(3 * MIB))
    readers = [connect(stack, sockets, head("GET", page, token)) for token in tokens * 12]
    for reader in readers:
        with contextlib.suppress(ConnectionError, IndexError):  # cut off already
            status_of(reader)
    for _ in range(12):
        status_of(connect(stack, sockets, head("GET", FEED)))
    for _ in range(600):
        connect(stack, sockets, b"GET / HTTP/1.1\r\nX-Long: " + b"x" * 30_000)


def pester(stack, request, done):
    while not done.is_set():
        with contextlib.ExitStack() as sockets:
            status_of(connect(stack, sockets, request))


def main():
    figures = Figures("HTTP with 10,000 vehicles, under stalled clients and floods of bad tokens and feed requests")
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder) / "stack", RELEASE) as stack:
        page = fill(stack)
        calm_ms, calm_mib = operator_ms(stack), peak_mib(stack)
        done = threading.Event()
        with contextlib.ExitStack() as sockets, ThreadPoolExecutor(4) as pool:
            try:
                stall(stack, sockets, page)
                pests = [pool.submit(pester, stack, request, done)
                         for request in [head("GET", FEED), head("GET", "/api/v1/me", "wrong")] * 2]
                strained_ms = operator_ms(stack)
            finally:
                done.set()
            for pest in pests:
                pest.result()
        figures.add("a vehicle, the median", strained_ms, "ms", calm_ms, "that on a calm server", maximum=50)
        figures.add("the server's peak memory", peak_mib(stack), "MiB", calm_mib, "a calm server's", maximum=150)
    figures.finish()


if __name__ == "__main__":
    main()
