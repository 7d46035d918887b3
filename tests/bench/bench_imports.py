"""Uploading and storing a large fleet's export. AMPHERD_IMPORT_ROWS changes its size."""

import contextlib
import os
import sys
import tempfile
import time
from pathlib import Path

import psycopg2

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.bench import Figures, cpu_s, percentile  # noqa: E402
from harness.boxes import Box  # noqa: E402
from harness.programs import RELEASE, memory_mib, wait_for  # noqa: E402
from harness.receiver import Receiver  # noqa: E402
from harness.reports import DAY, now_ms, rfc3339  # noqa: E402
from harness.stack import Stack  # noqa: E402

ROWS = int(os.environ.get("AMPHERD_IMPORT_ROWS", 10_000_000))
VEHICLES = 1000


def write_export(path):
    """Every vehicle every 30 s, in order of time, so that no two rows in a row are of the same vehicle."""
    steps, ids = ROWS // VEHICLES, [f"s{number}" for number in range(VEHICLES)]
    start_ms = now_ms() - DAY - steps * 30_000
    with path.open("w") as out:
        out.write("vehicle_id,timestamp,soc_pct,voltage_v,temp_c,speed_kmh,odometer_km,lat,lon\n")
        for step in range(steps):
            soc = 20 + abs(step % 1600 - 800) // 10
            rest = (f",{rfc3339(start_ms + step * 30_000)},{soc},{33 + soc * 0.09:.2f},{20 + step % 5},"
                    f"{18 * (step % 1600 < 200)},{step / 20:.2f},{48 + step % 97 / 1e4:.5f},11.50000\n")
            out.write(rest.join(ids) + rest)


def alarm_s(stack, receiver):
    """From sending a new box's overheating sample until its webhook is called."""
    box = Box(stack)
    sent = time.time()
    box.send({"temp_c": 95, "voltage_v": 39})
    name = f'"{box.id}"'.encode()
    return wait_for(lambda: [at for body, at in list(receiver.heard_at.items()) if name in body], "a webhook")[0] - sent


def main():
    figures = Figures(f"Importing {ROWS:,} rows of {VEHICLES:,} boxes over HTTP")
    with tempfile.TemporaryDirectory() as scratch, Stack(Path(scratch) / "stack", bin=RELEASE) as stack, \
            Receiver() as receiver:
        stack.configure("[webhooks]\nallow_private = true\n")
        stack.api.post("/webhooks", {"id": "bench", "url": receiver.url})
        calm_s, alarms_s = max(alarm_s(stack, receiver) for _ in range(5)), []
        log = Path(scratch) / "export.csv"
        write_export(log)
        stack.sql("create table plain (line text)")
        start = time.monotonic()
        with contextlib.closing(psycopg2.connect(stack.env["AMPHERD_DATABASE"])) as connection, log.open() as lines:
            connection.cursor().copy_expert("copy plain from stdin", lines, 1 << 20)
            connection.commit()
        copy_s = time.monotonic() - start
        stack.sql("drop table plain")

        server = stack.pid("server")
        calm_mib, start = memory_mib(server, "VmHWM"), time.monotonic()
        url = f"{stack.url}/api/v1/imports?battery_type={stack.battery_type()}"
        with log.open("rb") as body:
            found = stack.api.session.post(url, body).json()
        while not found["ended_at"]:
            time.sleep(0.5)
            alarms_s.append(alarm_s(stack, receiver))
            found = stack.api.get("/imports")["items"][0]
        took_s = time.monotonic() - start
        assert (found["state"], found["stored"]) == ("done", ROWS), found
        figures.add("until all are stored", took_s, "s", copy_s, "a COPY of the lines", maximum=300 * ROWS / 1e7)
        figures.add("the server's processor time", cpu_s(server), "s", took_s, "that")
        figures.add("its peak memory", memory_mib(server, "VmHWM"), "MiB", calm_mib, "a calm server's", maximum=300)
        figures.add(f"a live alarm to its webhook, p99 of {len(alarms_s)}", percentile(alarms_s, 99), "s", calm_s,
                    "the slowest of five before", maximum=1)
        waiting = stack.api.get(f"/imports/{found['id']}")["summary"]["samples_waiting"]
        figures.add("samples still to be estimated then", waiting, "samples", ROWS, "all")
    figures.finish()


if __name__ == "__main__":
    main()
