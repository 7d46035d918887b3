"""A server under 10,000 riding vehicles, each on a TLS connection of its own: its answers, alarms and memory."""

import http.client
import json
import os
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.agent import write_log  # noqa: E402
from harness.bench import Figures, command, cpu_s, percentile  # noqa: E402
from harness.fleet import live_through  # noqa: E402
from harness.load import Load, enrol_many  # noqa: E402
from harness.programs import RELEASE, memory_mib, wait_for  # noqa: E402
from harness.receiver import Receiver  # noqa: E402
from harness.reports import DAY, ms_of, rfc3339  # noqa: E402
from harness.stack import Stack  # noqa: E402

VEHICLES = 10_000
SOAK_S = 60 * float(os.environ.get("SOAK_MIN", 20))
ROUNDS = 1000
ALARMS = 200
CHART_POINTS = 600  # as on the dashboard
DAEMONS = "broker", "server", "database"


class Routes:
    """Times whole answers on one connection, with far less overhead than the tests' client has."""

    def __init__(self, stack):
        self._host = stack.url.removeprefix("http://")
        self._headers = {"Authorization": f"Bearer {stack.env['AMPHERD_TOKEN']}"}
        self._chance = random.Random(1)
        charted = stack.enroll()
        live_through(stack, [charted], hours=30)
        end_ms = ms_of(stack.api.get(charted.path)["time"])
        chart = f"{charted.path}/telemetry?from={rfc3339(end_ms - DAY)}&to={rfc3339(end_ms)}"
        self.paths = {
            "the simplest route": lambda: "/me",
            "a vehicle": lambda: f"/vehicles/load-{self._chance.randrange(VEHICLES):05}",
            "a page of vehicles, by charge": lambda: "/vehicles?sort=soc_pct",
            "the fleet summary": lambda: "/fleet",
            f"a day's chart of {len(stack.api.csv(chart)):,} samples": lambda: f"{chart}&step={86400 // CHART_POINTS}",
        }

    def time_ms(self):
        """They take turns, with a pause after each round, so that each meets all that the server does in a minute."""
        times_ms, connection = {name: [] for name in self.paths}, http.client.HTTPConnection(self._host)
        for _ in range(ROUNDS):
            for name, path in self.paths.items():
                start = time.monotonic()
                connection.request("GET", "/api/v1" + path(), headers=self._headers)
                response = connection.getresponse()
                assert response.read() and response.status == 200, name
                times_ms[name].append(1000 * (time.monotonic() - start))
            time.sleep(0.05)
        return times_ms


def time_alarms(stack, configs):
    """From a real agent's line in its log, as it trips, to the webhook's call."""
    banks = [{f"bank{bank}_v": volts for bank in range(1, 11)} for volts in [4.1] * 3 + [4.3] * 3]
    log = write_log(stack.dir / "trip.csv", [{"current_a": 0, "voltage_v": sum(row.values()), **row} for row in banks])
    with Receiver() as receiver:
        stack.api.post("/webhooks", {"id": "pager", "url": receiver.url, "least_severity": "warning"})
        agents = {}
        for config in configs:
            words = command("agent", "run", "--config", config, f"--source=log:{log}")
            agents[config.parent.name] = subprocess.Popen(words, stderr=subprocess.PIPE, text=True)
            time.sleep(0.33)
        logs = {id: agent.communicate(timeout=60)[1] for id, agent in agents.items()}

        def heard_at():
            calls = [(json.loads(body)["data"], at) for body, at in list(receiver.heard_at.items())]
            times = {alert["vehicle_id"]: at for alert, at in reversed(calls) if alert["kind"] == "over_voltage"}
            return times.keys() >= agents.keys() and times

        heard = wait_for(heard_at, "every alarm")
        stack.api.request("DELETE", "/webhooks/pager")
    return [1000 * heard[id] - ms_of(re.search(r"(\S+) warning: \S+ over_voltage", logs[id])[1]) for id in agents]


def await_steady(stack):
    """Until all are connected, and the backlog of the wait for that is through."""
    def is_steady():
        before = stack.api.metric("messages_received_total")
        time.sleep(10)
        heard = stack.sql("select count(*) from vehicles where last_seen > now() - interval '11 s'")[0][0]
        return heard >= VEHICLES and stack.api.metric("messages_received_total") - before < 1.05 * VEHICLES

    wait_for(is_steady, "the fleet to settle", seconds=900)


def measure_costs(stack, figures, idle):
    before_s, stored = {name: cpu_s(stack.pid(name)) for name in DAEMONS}, stack.api.metric("messages_stored_total")
    time.sleep(60)
    stored = stack.api.metric("messages_stored_total") - stored
    figures.add("the load", stored / 60, "reports/s", VEHICLES / 10, "what it should be", minimum=0.99 * VEHICLES / 10)
    used_us = {name: 1e6 * (cpu_s(stack.pid(name)) - before_s[name]) / stored for name in DAEMONS}
    for name in DAEMONS:
        figures.add(f"the {name}'s processor time", used_us[name], "us a report", sum(used_us.values()), "all three's")
    figures.add("the broker's memory", memory_mib(stack.pid("broker")), "MiB", idle["broker"], "with no vehicle")


def measure_memory(stack, figures, idle, until):
    """Flat is a last third no more than 5 % above the first."""
    sizes_mib = []
    while time.monotonic() < until or len(sizes_mib) < 3:
        sizes_mib.append(memory_mib(stack.pid("server")))
        time.sleep(5)
    third = len(sizes_mib) // 3
    early_mib, late_mib = statistics.mean(sizes_mib[:third]), statistics.mean(sizes_mib[-third:])
    figures.add("the server's peak memory", memory_mib(stack.pid("server"), "VmHWM"), "MiB", idle["server"],
                "with no vehicle", maximum=150)
    figures.add(f"its memory after {SOAK_S / 60:g} minutes", late_mib, "MiB", early_mib, "earlier",
                maximum=1.05 * early_mib)


def main():
    figures = Figures(f"Under {VEHICLES:,} riding vehicles, each with a connection of its own")
    with tempfile.TemporaryDirectory() as scratch, Stack(Path(scratch) / "stack", bin=RELEASE) as stack:
        configs, tripping = enrol_many(stack, VEHICLES), enrol_many(stack, ALARMS, "trips")
        stack.sql("select add_report_day(current_date - back) from generate_series(0, 89) back")
        routes = Routes(stack)
        stack.configure("[webhooks]\nallow_private = true\n")
        idle = {name: memory_mib(stack.pid(name)) for name in DAEMONS}

        with Load(configs, for_s=86400) as load:
            await_steady(stack)
            until = time.monotonic() + SOAK_S
            measure_costs(stack, figures, idle)
            times_ms = routes.time_ms()
            simplest_ms = percentile(times_ms.pop("the simplest route"), 99)
            for name, each_ms in times_ms.items():
                figures.add(f"{name}, p99", percentile(each_ms, 99), "ms", simplest_ms, "the simplest route",
                            maximum=50)
            alarm_ms = percentile(time_alarms(stack, tripping), 99)
            figures.add("an alarm on the vehicle to its webhook, p99", alarm_ms, "ms", simplest_ms,
                        "the simplest route", maximum=1000)
            measure_memory(stack, figures, idle, until)
            made = load.stop()["reports"]
        rows = stack.sql("select count(*) from reports where vehicle_id like 'load-%'")[0][0]
        figures.add("stored", rows, "reports", made, "those made", minimum=made, maximum=made)
    figures.finish()


if __name__ == "__main__":
    main()
