"""What the jobs that deliver releases and orders cost a large fleet, and a stage of 10,000 on its way out."""

import os
import signal
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.bench import Figures  # noqa: E402
from harness.programs import RELEASE, memory_mib, wait_for  # noqa: E402
from harness.releases import model_file, upload  # noqa: E402
from harness.stack import Stack  # noqa: E402

JOBS = "ampherd releases", "ampherd orders", "ampherd trainings"
WATCH_S = 10
STAGE = 10_000

# Each has had a release and an order, and keeps on reporting.
FLEET = """
    with added as (
        insert into vehicles (id, battery_type, last_seen, origin, situation, model_id, orders_revision, packed)
        select 's' || n, 'scooter', now() + interval '1 day', 0, 1, 'default-nmc', 1, repeat('x', 300)::bytea
        from generate_series(%s, %s) n returning id),
    delivered as (insert into deliveries (vehicle_id) select id from added)
    insert into orders select id, 1, 20, null, 1, 0, now() from added;
    analyze"""


def jobs_core_pct(stack):
    def used_s():
        pids = stack.sql("select pid from pg_stat_activity where application_name in %s and leader_pid is null", JOBS)
        return sum(int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) for (pid,) in pids) / 1e9

    before_s = used_s()
    time.sleep(WATCH_S)
    return 100 * (used_s() - before_s) / WATCH_S


def peak_mib(stack):
    return memory_mib(stack.pid("server"), "VmHWM")


def measure_stage(stack, figures):
    """The broker stalls for a while on the way."""
    def sent():
        return stack.sql("select count(sent_at) from rollout_vehicles")[0][0]

    vehicle, times_ms = stack.enroll(battery_type=stack.battery_type("other")), []

    def acknowledge():
        start = time.monotonic()
        vehicle.report([{"soc_pct": 80}])
        times_ms.append(1000 * (time.monotonic() - start))

    for _ in range(100):
        acknowledge()
    usual_ms, before_mib = sorted(times_ms)[98], peak_mib(stack)
    times_ms.clear()

    rollout = stack.api.post("/rollouts", {"model_id": upload(stack, model_file(stack))["id"], "stages": [100],
                                           "battery_type": "scooter"})
    wait_for(sent, "the first models")
    os.kill(stack.pid("broker"), signal.SIGSTOP)
    time.sleep(WATCH_S)
    os.kill(stack.pid("broker"), signal.SIGCONT)
    wait_for(lambda: acknowledge() or sent() == STAGE, "the whole stage", seconds=600, pause=0.1)
    slow_ms = sorted(times_ms)[len(times_ms) * 99 // 100]
    figures.add("an acknowledgement while a stage is sent, p99", slow_ms, "ms", usual_ms, "before", maximum=1000)
    figures.add("the server's peak memory", peak_mib(stack), "MiB", before_mib, "before", maximum=150)
    return rollout


def main():
    figures = Figures("Rollouts and orders, with vehicles made by SQL")
    with tempfile.TemporaryDirectory() as scratch, Stack(Path(scratch) / "stack", bin=RELEASE) as stack:
        stack.battery_type()
        empty_pct = jobs_core_pct(stack)

        def add_cost(name, maximum):
            figures.add(name, jobs_core_pct(stack), "% of a core", empty_pct, "an empty fleet", maximum=maximum)

        stack.sql(FLEET, 1, STAGE)
        add_cost("10,000 vehicles, no rollout", 5)
        rollout = measure_stage(stack, figures)
        add_cost("10,000 vehicles, all in a rollout", 20)
        stack.api.post(f"/rollouts/{rollout['id']}/pause", None, 200)
        stack.sql("update deliveries set counter = null, asked_counter = null, asked_at = null")
        stack.sql(FLEET, STAGE + 1, 1_000_000)
        add_cost("1,000,000 vehicles, no rollout", 15)
    figures.finish()


if __name__ == "__main__":
    main()
