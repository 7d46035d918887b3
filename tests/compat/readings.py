"""Ways to read what a release stored. `record.py` keeps what the release itself gives, and the tests compare."""

import contextlib
import csv
import hashlib
import io
import json
import re
import shutil
import statistics
import subprocess

from compat import kept
from harness import cell
from harness.agent import Agent, write_log
from harness.api import PATHS
from harness.programs import run, wait_for
from harness.stack import free_port

BATTERY_TYPE, VEHICLE, PACK, COURIER = "two-banks", "veteran", "worn", "courier"
SERIES = 2
METHODS = ("counting", "fuel-gauge", "ann", "ann-situated", "fnn-cmac", "fused")
UPWARD = ("report", "json", "pack", "renewal")


def pack_log(path, rows):
    """Of a pack of the made-up cell on a small vehicle, which goes faster the more it draws."""
    return write_log(path, [{
        "time_s": row["time_s"], "current_a": row["current_a"], "voltage_v": round(SERIES * row["voltage_v"], 3),
        "speed_kmh": round(6 * max(row["current_a"], 0) ** 0.5, 1), "lat": 52.5, "lon": 13.4,
        **{f"bank{bank + 1}_v": row["voltage_v"] for bank in range(SERIES)},
        **{f"bank{bank + 1}_temp_c": row["temp_c"] + bank for bank in range(SERIES)},
    } for row in rows])


def name_the_pack(config, pack):
    config.write_text(config.read_text().replace("[battery]", f"[battery]\npack_id = {pack}"))


def tables(stack, release):
    """Every row of every table and view, after the dump is loaded as it is and `migrate` has run: an upgrade."""
    def short(value):
        return hashlib.sha256(value.encode()).hexdigest()[:16] if isinstance(value, str) and len(value) > 200 else value

    def query(statement):
        return stack.sql(f"set timezone = 'UTC'; {statement}", database="upgraded")

    url, config = stack.env["AMPHERD_DATABASE"].removesuffix("ampherd") + "upgraded", stack.dir / "upgraded.conf"
    stack.sql("create database upgraded")
    subprocess.run(["pg_restore", "--exit-on-error", "--dbname", url, release / "backup/database.dump"], check=True)
    config.write_text(stack.config.read_text().replace(stack.env["AMPHERD_DATABASE"], url))
    run("server", "migrate", "--config", config)
    names = query("select relname from pg_class where relnamespace = 'public'::regnamespace"
                  " and relkind in ('r', 'p', 'v') and not relispartition order by 1")
    return {name: [{column: short(value) for column, value in row.items()}
                   for row, in query(f'select to_jsonb(whole) from "{name}" whole')] for name, in names}


def readable_paths(api):
    """Of every GET that gives JSON, with each id that the fleet has."""
    for pattern, item in PATHS.items():
        if "application/json" not in item.get("get", {}).get("responses", {}).get("200", {}).get("content", {}):
            continue
        pattern = pattern.removeprefix("/api/v1")
        ids = [each["id"] for each in api.items(pattern.partition("/{id}")[0])] if "{id}" in pattern else [""]
        for path in (pattern.replace("{id}", str(id)) for id in ids):
            path += "?speed_kmh=15" * path.endswith("/range")
            if "/default-" not in path and api.request("GET", path).ok:
                yield path


def answers(api, paths):
    """A list is given whole, without its paging."""
    def answer(path):
        first = api.get(path)
        return api.items(path) if "next" in first else first

    return {path: answer(path) for path in paths}


def history(api, vehicle_id):
    return answers(api, [f"/vehicles/{vehicle_id}/{part}" for part in ("telemetry", "events")])


def last_status(config):
    return json.loads(run("agent", "status", "--config", config, "--json").stdout)


@contextlib.contextmanager
def parked(config):
    """An agent on a pack that rests, full, for as long as it takes."""
    log = pack_log(config.with_name("rest.csv"), cell.rest(3000))
    with Agent(config, f"--source=log:{log}", "--speed=20") as agent:
        wait_for(lambda: agent.status().get("running") and agent.status()["soc_pct"] is not None, "an estimate")
        yield agent


def status_on_waking(config, forgetful=False):
    """With no broker, so that all it knows is its own. A forgetful one has lost its state, but has the same model."""
    text = re.sub(r"(?m)^(url = ssl:.*:)\d+", rf"\g<1>{free_port()}", config.read_text())
    if forgetful:
        (model,) = config.parent.glob("state/models/*")
        text = text.replace("[battery]", f"[battery]\nmodel = {shutil.copy(model, config.parent)}")
        shutil.rmtree(config.with_name("state"))
    config.write_text(text)
    with parked(config) as agent:
        return agent.status()


def delivered_spool(stack, config):
    run("agent", "run", "--config", config, "--source", "none")
    return history(stack.api, VEHICLE)


def replay_errors_ah(release):
    """Each method's mean error of charge, with the release's model on its ride."""
    def column(text, name):
        return [float(row[name]) for row in csv.DictReader(io.StringIO(text))]

    def error_ah(method):
        done = run("agent", "replay", "--model", release / "model.json", "--method", method, release / "ride.csv")
        return statistics.mean(abs(a - b) for a, b in zip(column(done.stdout, "depth_ah"), truth, strict=True))

    truth = column((release / "ride.csv").read_text(), "ref_ah")
    return {method: error_ah(method) for method in METHODS}


def recorded_messages(release):
    """All that one vehicle and the server said to each other, in order, as (leaf, payload)."""
    return [(leaf, bytes.fromhex(payload)) for leaf, payload in kept.read_json(release / "messages.json.gz")]
