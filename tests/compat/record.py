"""Has a built release run a small simulated fleet, and keeps what it stored and answered: `make release-data`."""

import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

from compat import interface, kept, readings
from compat.readings import BATTERY_TYPE, COURIER, PACK, VEHICLE, name_the_pack, pack_log
from harness import cell
from harness.agent import Agent, play, write_log
from harness.fleet import AT_ONCE, await_end, await_vehicles, simulated
from harness.programs import run, wait_for
from harness.receiver import Receiver
from harness.releases import upload
from harness.reports import DAY, now_ms, rfc3339, wire
from harness.stack import Stack
from harness.trainings import train

WORN_AH = 2.3
MODEL_REFUSED = 62
FEED = {"gbfs_enabled": True, "gbfs_system_id": "simulated", "gbfs_name": "Zoë's fleet",
        "gbfs_url": "https://example.org", "gbfs_contact_email": "feed@example.org"}
PRIVATE_WEBHOOKS = "[webhooks]\nallow_private = true\n"

# Retention is the longest that there is. Against 100 years, a certificate of the default 10 is always due for renewal.
LASTING = """
[retention]
reports_days = 3660
events_days = 3660
[training]
every_h = 0
[authority]
vehicle_days = 36600
"""


def fit_model(out, scratch):
    logs = [write_log(scratch / f"fit-{seed}.csv", cell.ride(seed, step_s=5)) for seed in range(3)]
    run("server", "fit", *cell.FIT_FLAGS, "--out", out / "model.json", *logs)
    write_log(out / "ride.csv", cell.ride(3, step_s=20))
    kept.write_json(out / "replay.json", readings.replay_errors_ah(out))


def run_boxes(stack):
    """One overheats. Its oldest day is then dropped, as retention would."""
    box, stolen = stack.enroll("box"), stack.enroll("stolen")
    stack.api.patch(box.path, {"assigned_pack_id": "labelled"})
    for days, temp_c in (9, 20), (3, 21), (2, 22), (1, 23), (0, 75):
        box.send_json({"time": rfc3339(now_ms() - days * DAY), "current_a": 1.5, "voltage_v": 37.2, "soc_pct": 61,
                       "soh_pct": 90 + days / 10, "bank_temp_c": [temp_c], "lat": 52.52, "lon": 13.41})
    [alert, *_] = wait_for(lambda: stack.api.items("/alerts", vehicle_id=box.id), "the alert")
    stack.api.request("POST", f"/alerts/{alert['id']}/acknowledgement", 200, json={"note": "Ça chauffe, \"vite\""})
    stack.api.put(box.path + "/rental", {"state": "disabled"})
    stack.sql("select drop_report_day(min(day)) from report_days")
    stolen.report([{"soc_pct": 40}], events=[wire.Event(kind=MODEL_REFUSED, detail="its signature is wrong")])
    stack.server("revoke", stolen.id)


def run_fleet(stack, out, scratch):
    """Leaves a row in every table. Returns the vehicle whose state is kept, and one that has yet to speak."""
    stack.api.patch("/settings", {**FEED, "alert_open_after_s": 0})
    stack.api.post("/tokens", {"name": "depot", "role": "operator"})
    stack.battery_type(BATTERY_TYPE, **cell.RATING, series=readings.SERIES, parallel=1, limits={"max_temp_c": 55})
    veteran, courier = (stack.enroll(id, BATTERY_TYPE) for id in (VEHICLE, COURIER))
    stack.configure(LASTING + PRIVATE_WEBHOOKS)
    stack.server("rotate-key")
    for vehicle, pack in (veteran, PACK), (courier, "parcel"):
        name_the_pack(vehicle.config, pack)
        stack.api.patch(vehicle.path + "/orders", {"speed_cap_kmh": 18})

    scooter = stack.enroll("scooter")
    with simulated([scooter], hours=1, speed=0):
        await_vehicles(stack, [scooter], online=True, missing_reports=0)
    run("agent", "run", "--config", scooter.config)
    train(stack, stack.battery_type())

    model_id = upload(stack, (out / "model.json").read_bytes(), battery_type=BATTERY_TYPE)["id"]
    with readings.parked(veteran.config) as agent:
        await_vehicles(stack, [veteran], online=True)
        assert await_end(stack, stack.api.post("/rollouts", {"model_id": model_id, **AT_ONCE}))["state"] == "completed"
        wait_for(lambda: "is renewed" in agent.log(), "the renewal")

    # The pack's memory goes to the server during the rest that follows the ride.
    ride = cell.ride(4, step_s=10, capacity_ah=WORN_AH)
    rest = [{**row, "time_s": ride[-1]["time_s"] + 60 + row["time_s"]} for row in cell.rest(240, step_s=60, soc=0.03)]
    play(veteran, pack_log(scratch / "worn.csv", ride + rest))
    wait_for(lambda: stack.sql("select 1 from pack_memories where pack_id = %s", PACK), "the pack's memory")

    with Receiver() as receiver:
        receiver.status = 500
        stack.api.post("/webhooks", {"id": "chat", "url": receiver.url})
        run_boxes(stack)
        wait_for(lambda: receiver.calls, "a call that fails")
        stack.config.write_text(stack.config.read_text().replace(PRIVATE_WEBHOOKS, ""))  # so that it never calls again
        stack.configure("")
    return veteran, courier


def back_up(stack, out, scratch):
    """While a tally waits to be folded."""
    with stack.holding("lock table pack_days in exclusive mode"):
        stack.enroll("box").send_json({"current_a": 2, "voltage_v": 37.1, "soc_pct": 60, "bank_temp_c": [75]})
        wait_for(lambda: stack.sql("select 1 from pack_tallies"), "a tally")
        stack.server("backup", "--out", scratch / "backup")
    (scratch / "backup/token").write_text(stack.env["AMPHERD_TOKEN"])
    kept.keep(scratch / "backup", out / "backup")


@contextlib.contextmanager
def overheard(stack, vehicle, path):
    cert, key = stack.spare_identity(2)
    command = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(vehicle.port), "--cafile", stack.dir / "keys/ca.pem",
               "--cert", cert, "--key", key, "-t", vehicle.topic("#"), "-F", "%t %x"]
    with path.open("w") as file, subprocess.Popen(command, stdout=file) as listener:
        try:
            wait_for(path.read_text, "the retained orders")
            yield
        finally:
            listener.terminate()


def record_messages(stack, courier, out, scratch):
    """All of one vehicle's first day, which the backup has nothing of."""
    rows = cell.ride(5)[:40]
    rows += [{**row, "time_s": 100 + row["time_s"], "temp_c": 60} for row in cell.rest(100, step_s=60, soc=0.99)]
    with overheard(stack, courier, scratch / "heard"):
        courier.send_json({"current_a": 0.25, "voltage_v": 8.123, "soc_pct": 97, "bank_v": [4.061, 4.062]})
        courier.disconnect()
        with Agent(courier.config, f"--source=log:{pack_log(scratch / 'day.csv', rows)}", "--speed=600") as agent:
            agent.finish()
        with readings.parked(courier.config):
            wait_for(lambda: stack.api.get(courier.path)["update_state"] == "running", "the model")
        run("agent", "run", "--config", courier.config)
    lines = (line.split(" ") for line in (scratch / "heard").read_text().splitlines())
    messages = [(topic.rpartition("/")[2], payload) for topic, payload in lines if payload]
    leaves = re.findall(r'#define TOPIC_\w+ +"([\w-]+)"', (interface.ROOT / "common/wire/topics.h").read_text())
    assert {leaf for leaf, _ in messages} == set(leaves), "a topic was not used"
    kept.write_json(out / "messages.json.gz", messages)
    return readings.history(stack.api, COURIER)


def strand(stack, veteran, out, scratch):
    """Out of reach, it rides until a short circuit trips the latch. That is in a boot which no later run shares."""
    stack.kill("broker")
    rows = list(cell.log_rows([0] * 5 + [1, 2, 3] * 15 + [0] * 10))
    rows[48]["current_a"] = rows[49]["current_a"] = 40
    (scratch / "boot_id").write_text(f"{uuid.uuid4()}\n")
    other_boot = ["unshare", "--user", "--map-root-user", "--mount", "sh", "-c",
                  'mount --bind "$0" /proc/sys/kernel/random/boot_id && exec "$@"', scratch / "boot_id"]
    with Agent(veteran.config, f"--source=log:{pack_log(scratch / 'short.csv', rows)}", "--speed=0",
               wrapper=other_boot) as agent:
        wait_for(lambda: "over_current" in agent.status().get("conditions", []), "the latch")
        wait_for(lambda: agent.status()["current_a"] == 0, "the end of the ride")
    for name in "agent.log", "rest.csv":
        (veteran.folder / name).unlink()
    kept.keep(veteran.folder, out / "vehicle")


def read_back(stack, out, scratch):
    """In the order of the tests."""
    tables = readings.tables(stack, out)
    assert all(tables.values()), f"no rows in {[name for name, rows in tables.items() if not rows]}"
    kept.write_json(out / "tables.json.gz", tables)
    kept.restore(stack, out)
    wait_for(lambda: not stack.sql("select 1 from pack_tallies"), "the tallies to be folded", seconds=180)
    kept.write_json(out / "answers.json.gz", readings.answers(stack.api, list(readings.readable_paths(stack.api))))
    config = kept.vehicle_config(out, stack, scratch / "woken")
    kept.write_json(out / "status.json", {"stopped": readings.last_status(config),
                                          "woken": readings.status_on_waking(config)})
    spooled = readings.delivered_spool(stack, kept.vehicle_config(out, stack, scratch / "delivering"))
    kept.write_json(out / "interface.json",
                    {name: sorted(set(kind(stack, None))) for name, kind in interface.KINDS.items()})
    return spooled


def record(name):
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        out = scratch / "out"
        out.mkdir()
        fit_model(out, scratch)
        with Stack(scratch / "fleet") as stack:
            veteran, courier = run_fleet(stack, out, scratch)
            back_up(stack, out, scratch)
            heard = record_messages(stack, courier, out, scratch)
            strand(stack, veteran, out, scratch)
        with Stack(scratch / "restored") as stack:
            kept.write_json(out / "delivered.json.gz", {"messages": heard, "spool": read_back(stack, out, scratch)})
        shutil.rmtree(kept.HERE / name, ignore_errors=True)
        shutil.copytree(out, kept.HERE / name)


if __name__ == "__main__":
    record(sys.argv[1])
