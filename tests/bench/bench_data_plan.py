"""What a real agent sends and receives over a simulated week, as a month on a SIM plan."""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.bench import Figures, command  # noqa: E402
from harness.programs import RELEASE, terminate, wait_for  # noqa: E402
from harness.relay import DOWN, UP, Relay  # noqa: E402
from harness.reports import MINUTE, ms_of, now_ms  # noqa: E402
from harness.stack import Stack  # noqa: E402

DAYS, MONTH_DAYS = 7, 31
PARKED_MIN = 92  # between rides, which makes for just over 2 hours of them a day
CONNECTIONS_A_DAY = 4
ASK_EVERY_S = 55  # agent/link/window.h
PACKET_BYTES = 52  # IPv4, and TCP with timestamps
SEGMENT_BYTES = 1360


def billed(stream):
    """The bytes of each TLS record, if it travels alone and each of its packets draws a TCP acknowledgement."""
    costs, at = [], 0
    while at < len(stream):
        size = 5 + int.from_bytes(stream[at + 3:at + 5], "big")
        costs.append(size + 2 * PACKET_BYTES * -(-size // SEGMENT_BYTES))
        at += size
    return costs


def run_through_meter(vehicle, done, *words):
    with Relay(vehicle.port) as relay:
        config = vehicle.config.with_name("metered.conf")
        config.write_text(vehicle.config.read_text().replace(f":{vehicle.port}", f":{relay.port}"))
        process = subprocess.Popen(command(*words, config), stderr=subprocess.DEVNULL)
        try:
            wait_for(done, "the vehicle", seconds=600)
        finally:
            terminate(process)
    return billed(relay.passed[UP]), billed(relay.passed[DOWN])


def acknowledgements_asked(times_s):
    """A history is sent as a backlog, whose acknowledgements merge. Live, they go by the reports' times."""
    count, asked_s = 0, 0
    for time_s in times_s:
        if time_s - asked_s >= ASK_EVERY_S:
            count, asked_s = count + 1, time_s
    return count


def main():
    figures = Figures("The SIM plan of a simulated scooter with 10 banks")
    with tempfile.TemporaryDirectory() as scratch, Stack(Path(scratch) / "stack", bin=RELEASE) as stack:
        vehicle, fresh = stack.enroll(), stack.enroll()

        def has_caught_up():
            state = stack.api.get(vehicle.path)
            return state["time"] and ms_of(state["time"]) > now_ms() - 6 * MINUTE and state["missing_reports"] == 0

        up, down = run_through_meter(vehicle, has_caught_up, "sim", "fleet", f"--history-h={24 * DAYS}",
                                     f"--parked-min={PARKED_MIN}")
        connecting = run_through_meter(fresh, lambda: stack.api.get(fresh.path)["time"], "agent", "run",
                                       "--source=sim", "--config")
        reports = stack.sql("select date_part('epoch', time) + span_ms / 1000.0, speed_kmh > 0, sample_count, span_ms"
                            " from reports where vehicle_id = %s order by 1", vehicle.id)
        as_json = len(stack.api.request("GET", vehicle.path + "/telemetry", 200, limit=1000).content) / 1000

    # Of what came down, the larger messages count as they were, and acknowledgements as a live agent would ask.
    ack = statistics.median(down)
    others = sum(cost for cost in down if cost > 2 * ack)
    day = (sum(up) + others + ack * acknowledgements_asked([report[0] for report in reports])) / DAYS
    month_mb = MONTH_DAYS * (day + CONNECTIONS_A_DAY * sum(map(sum, connecting))) / 1e6
    riding_h = sum(samples for _, moving, samples, span_ms in reports if moving and span_ms < 1000 * samples) / 3600
    samples = sum(report[2] for report in reports)
    figures.add("riding", riding_h / DAYS, "hours a day", 2, "what the target assumes", minimum=2)
    figures.add("a month", month_mb, "MB", MONTH_DAYS * samples / DAYS * as_json / 1e6,
                "the same samples as bare JSON", maximum=25)
    figures.finish()


if __name__ == "__main__":
    main()
