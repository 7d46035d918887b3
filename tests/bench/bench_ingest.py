"""How fast 10,000 vehicles' reports get from the broker to COMMIT, and what they cost in processor and disk."""

import contextlib
import json
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.bench import Figures, cpu_s  # noqa: E402
from harness.load import Load, enrol_many  # noqa: E402
from harness.programs import RELEASE, ROOT, wait_for  # noqa: E402
from harness.reports import now_ms, rfc3339  # noqa: E402
from harness.stack import Stack  # noqa: E402

VEHICLES = 10_000
SAMPLES = 10  # in a report
WATCH_S = 30
SUBSCRIBER, PUBLISHER = 3, 4  # the numbers of the servers whose certificates they use
BRIDGED = 100_000

# Nine more copies, just before the reports themselves: today's index is the one that ingest writes to.
HISTORY = """
    select add_report_day((min(time) - interval '1 hour')::date) from reports;
    insert into reports (time, {others})
    select time - copy * interval '5 minutes', {others} from generate_series(1, 9) copy, reports"""


@dataclass
class Pace:
    per_s: float
    cpu_us: dict  # for each report, by process


def pace_of(count, pids, seconds):
    """`count` gives how many reports have arrived. Each vehicle's first two are left out."""
    first = count()
    wait_for(lambda: count() > first + 2 * VEHICLES, "the load to begin")
    used_s, first, start = {name: cpu_s(pid) for name, pid in pids.items()}, count(), time.monotonic()
    time.sleep(seconds)
    reports, seconds = count() - first, time.monotonic() - start
    return Pace(reports / seconds, {name: 1e6 * (cpu_s(pid) - used_s[name]) / reports for name, pid in pids.items()})


@contextlib.contextmanager
def subscriber(*command):
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
                          text=True, bufsize=1) as process:
        try:
            yield process
        finally:
            process.kill()


def measure_discarding(stack, configs, port):
    """With no acknowledgements to pace the load, it is offered at rising rates, and the best that arrived counts."""
    subprocess.run(["make", "-s", "-C", ROOT, "build/bench/discard"], check=True)
    paces, offered, misses = [], 8000, 0
    while misses < 2:
        with (subscriber(ROOT / "build/bench/discard", f"ssl://127.0.0.1:{port}", stack.dir / "keys/ca.pem",
                         *stack.spare_identity(SUBSCRIBER), "$share/discard/ampherd/v1/+/report") as discard,
              Load(configs, stack.spare_identity(PUBLISHER), every_s=VEHICLES / offered) as load):
            def count():
                discard.stdin.write("\n")
                return int(discard.stdout.readline())

            paces.append(pace_of(count, {"load": load.process.pid, "broker": stack.pid("broker"),
                                         "server": discard.pid}, 3))
        misses += paces[-1].per_s < 0.95 * offered
        offered *= 1.15
    return max(paces, key=lambda pace: pace.per_s)


def json_sample(number):
    banks = range(10)
    return json.dumps({
        "id": f"load-{number % VEHICLES:05}", "time": rfc3339(now_ms()), "current_a": 7.125, "voltage_v": 38.512,
        "speed_kmh": 21.5, "soc_pct": 64.25, "soh_pct": 97.5, "range_km": 18.75, "lat": 52.52001, "lon": 13.40495,
        "bank_v": [(3850 + bank) / 1000 for bank in banks], "bank_temp_c": [(240 + bank) / 10 for bank in banks],
    }, separators=(",", ":"))


def measure_bridge(stack, port):
    """Returns samples a second, and bytes a sample. What it cannot take at once waits at the broker."""
    ca, (cert, key) = stack.dir / "keys/ca.pem", stack.spare_identity(PUBLISHER)
    with subscriber(sys.executable, Path(__file__).with_name("python_bridge.py"), stack.env["AMPHERD_DATABASE"], port,
                    ca, *stack.spare_identity(SUBSCRIBER), str(BRIDGED)) as bridge:
        assert bridge.stdout.readline() == "subscribed\n"
        subprocess.run(["mosquitto_pub", "-h", "127.0.0.1", "-p", port, "--cafile", ca, "--cert", cert, "--key", key,
                        "-t", "ampherd/v1/box/json", "-l"], input="\n".join(map(json_sample, range(BRIDGED))) + "\n",
                       text=True, check=True)
        wait_for(lambda: bridge.poll() is not None, "the bridge", seconds=300)
        per_s = BRIDGED / float(bridge.stdout.readline())
    return per_s, stack.sql("select pg_total_relation_size('bridged')")[0][0] / BRIDGED


def measure_ingest(stack, configs, *flags):
    def rows():
        return stack.sql("select count(*) from reports")[0][0]

    stack.sql("checkpoint")
    before = rows()
    with Load(configs, stack.spare_identity(PUBLISHER), *flags, every_s=0, for_s=600) as load:
        pids = {"load": load.process.pid, **{daemon: stack.pid(daemon) for daemon in ("broker", "server", "database")}}
        pace = pace_of(lambda: stack.api.metric("messages_stored_total"), pids, WATCH_S)
        made = load.stop()["reports"]
    assert rows() - before == made, "the database does not hold what was acknowledged"
    return pace


def multiply_history(stack):
    """Returns how many reports there then are."""
    others = stack.sql("select string_agg(column_name, ', ') from information_schema.columns"
                       " where table_name = 'reports' and column_name <> 'time'")[0][0]
    stack.sql(HISTORY.format(others=others))
    stack.sql("vacuum analyze")
    return stack.sql("select count(*) from reports")[0][0]


def bytes_per_sample(stack):
    return stack.sql("select (select sum(pg_total_relation_size(relid)) from pg_partition_tree('reports'))::float8"
                     " / sum(sample_count) from reports")[0][0]


def main():
    figures = Figures(f"Ingest of {VEHICLES:,} vehicles, with 10 banks and {SAMPLES} samples a report, flat out")
    with tempfile.TemporaryDirectory() as scratch, Stack(Path(scratch) / "stack", bin=RELEASE) as stack:
        configs, port = enrol_many(stack, VEHICLES), str(stack.enroll().port)
        stack.kill("server", signal.SIGTERM)
        discarded = measure_discarding(stack, configs, port)
        bridged_per_s, bridged_bytes = measure_bridge(stack, port)
        stack.up()

        discarding = f"a Paho subscriber that discards them ({discarded.per_s:,.0f})"
        empty = measure_ingest(stack, configs)
        figures.add("broker to COMMIT", empty.per_s, "reports/s", discarded.per_s, discarding,
                    minimum=discarded.per_s / 2)
        figures.add("the same", SAMPLES * empty.per_s, "samples/s", bridged_per_s,
                    f"a Python bridge ({bridged_per_s:,.0f})", minimum=10 * bridged_per_s)
        figures.add("disk, with indexes", bytes_per_sample(stack), "bytes a sample", bridged_bytes,
                    f"the bridge's row for each ({bridged_bytes:.0f})", maximum=70)
        for name, used_us in empty.cpu_us.items():
            figures.add(f"the {name}'s processor time", used_us, "us a report", sum(discarded.cpu_us.values()),
                        "all that discarding takes")

        held = multiply_history(stack)
        figures.add(f"with {held:,} reports stored", measure_ingest(stack, configs).per_s, "reports/s", empty.per_s,
                    "the empty database", minimum=0.8 * empty.per_s)
        each = measure_ingest(stack, configs, "--ack-each")
        figures.add("the same, with an acknowledgement for each", each.per_s, "reports/s", discarded.per_s, discarding)
    figures.finish()


if __name__ == "__main__":
    main()
