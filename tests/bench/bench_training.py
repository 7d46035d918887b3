"""A training with 10 million samples stored: two simulated days of a few scooters, copied to a large fleet."""

import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.bench import Figures  # noqa: E402
from harness.fleet import live_through  # noqa: E402
from harness.programs import RELEASE, memory_mib  # noqa: E402
from harness.stack import Stack  # noqa: E402
from harness.trainings import ask, trainer_pid  # noqa: E402

SAMPLES = 10_000_000
COPY = """
    insert into reports (time, received_at, stream, sequence, span_ms, current_a, situation, sample_count,
                         clock_corrected, vehicle_id, pack_id, packed)
    select time, received_at, stream, sequence, span_ms, current_a, situation, sample_count, clock_corrected,
           vehicle_id || '-' || n, pack_id || '-' || n, packed
    from reports, generate_series(1, %s) n;
    insert into vehicles (id, battery_type, time)
    select id || '-' || n, battery_type, time from vehicles, generate_series(1, %s) n;
    analyze"""


@dataclass
class Run:
    wall_s: float = 0
    peak_mib: float = 0
    slowest_ms: float = 0


def measure(stack, vehicle):
    run, start, training = Run(), time.monotonic(), ask(stack, "scooter")
    while not training["ended_at"]:
        time.sleep(0.2)
        run.peak_mib = max(run.peak_mib, memory_mib(trainer_pid(stack), "VmHWM"))
        sent = time.monotonic()
        vehicle.report([{"soc_pct": 80}])
        run.slowest_ms = max(run.slowest_ms, 1000 * (time.monotonic() - sent))
        training = stack.api.get(f"/trainings/{training['id']}")
    run.wall_s = time.monotonic() - start
    assert training["state"] == "done", training["detail"]
    print(f"  {stored_samples(stack):,} samples stored. {training['detail']}")
    return run


def stored_samples(stack):
    return stack.sql("select sum(sample_count) from reports")[0][0]


def main():
    figures = Figures("Training on stored rides")
    with tempfile.TemporaryDirectory() as scratch, Stack(Path(scratch) / "stack", bin=RELEASE) as stack:
        live_through(stack, [stack.enroll() for _ in range(5)], hours=46)
        copies = SAMPLES // stored_samples(stack)
        bystander = stack.enroll(battery_type=stack.battery_type("other"))
        bystander.connect()
        small = measure(stack, bystander)
        stack.sql(COPY, copies, copies)
        assert stored_samples(stack) >= SAMPLES
        server_mib = memory_mib(stack.pid("server"), "VmRSS")
        large = measure(stack, bystander)

        figures.add("time", large.wall_s, "s", small.wall_s, "that for five scooters", maximum=300)
        figures.add("the trainer's peak memory", large.peak_mib, "MiB", small.peak_mib, "that for five", maximum=1024)
        figures.add("slowest report meanwhile", large.slowest_ms, "ms", small.slowest_ms, "that for five")
        figures.add("the server's memory after", memory_mib(stack.pid("server"), "VmRSS"), "MiB", server_mib, "before")
    figures.finish()


if __name__ == "__main__":
    main()
