"""Training on stored rides, and the gate. See docs/training.md."""

import csv
import functools
import json
import os
import random
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import cell as made_up
from harness.agent import play, write_log
from harness.boxes import Box
from harness.fleet import QUICK, await_end, await_vehicles, live_through, simulated
from harness.programs import RELEASE, wait_for
from harness.reports import DAY, now_ms
from harness.stack import Stack, is_alive
from harness.trainings import ask, await_result, await_state, train, trainer_pid

PANASONIC, LG = "panasonic-18650pf", "lg-18650hg2"
BLIND_TARGET_PCT = 2


@pytest.fixture(scope="module")
def quick_stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack"), bin=RELEASE) as running:
        yield running


class Cell:
    """A battery type of one cell. It starts on the default model of `chemistry`."""

    def __init__(self, stack, folder, id, chemistry):
        self.stack, self.folder, self.id = stack, folder, id
        self.battery = json.loads((folder / "battery.json").read_text())
        ratings = {key: self.battery[key] for key in ("capacity_ah", "min_v", "max_v")}
        stack.battery_type(id, chemistry=chemistry, series=1, parallel=1, **ratings)

    def logs(self, pattern="*"):
        return sorted(self.folder.glob(f"fit/drive_{pattern}"))

    def ride(self, logs, vehicle_count):
        def play_share(number):
            for log in logs[number::vehicle_count]:
                play(vehicles[number], log, bin=RELEASE)

        vehicles = [self.stack.enroll(battery_type=self.id) for _ in range(vehicle_count)]
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(play_share, range(vehicle_count)))
        return self

    @functools.cache
    def blind_pct(self, model_id):
        """By the reference scorer, which is spared the runs that this measure leaves out."""
        folder = self.stack.dir / "scores" / self.id / model_id / "cell"
        folder.mkdir(parents=True)
        (folder / "check").symlink_to(self.folder / "check")
        checks = [check for check in self.battery["checks"] if check["ambient_c"] >= 0]
        targets = dict.fromkeys(("full", "voltage", "blind"), 100)
        (folder / "battery.json").write_text(json.dumps({**self.battery, "checks": checks, "targets": targets}))
        (folder / "model.json").write_bytes(self.stack.api.request("GET", f"/models/{model_id}/file", 200).content)
        command = [sys.executable, self.folder.parents[1] / "tools/score", "--data", folder.parent, "--bin", RELEASE]
        table = subprocess.check_output(command + ["--model", folder / "model.json"], text=True)
        return next(float(line.split()[2]) for line in table.splitlines() if " blind " in line)


def misread(log, fault, folder):
    """A copy of the log, as faulty sensors would have it."""
    with log.open() as file:
        rows = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    for row in rows:
        row["current_a"], row["voltage_v"] = fault(row["current_a"], row["voltage_v"])
    return write_log(folder / log.name, rows)


def assert_halves_the_error(cell, training):
    assert (training["state"], training["gate"]) == ("done", "passed"), training["detail"]
    with ThreadPoolExecutor() as pool:
        new, old = pool.map(lambda key: cell.blind_pct(training[key]), ("model_id", "incumbent_id"))
    print(f"{cell.id}: blind {old} % before, {new} % after. {training['detail']}")
    assert new <= min(old / 2, BLIND_TARGET_PCT)


@pytest.fixture(scope="module")
def panasonic(quick_stack, shared):
    cell = Cell(quick_stack, shared / "data" / PANASONIC, "panasonic", "nmc")
    return cell.ride(cell.logs(), vehicle_count=len(cell.logs()))


def made_up_cell(stack, folder, id, temperatures):
    """With a ride at each temperature, laid out as a measured cell is."""
    (folder / "fit").mkdir()
    (folder / "battery.json").write_text(json.dumps(made_up.RATING))
    for seed, temp_c in enumerate(temperatures):
        write_log(folder / f"fit/drive_{seed:02}.csv", made_up.ride(seed, temp_c=temp_c))
    return Cell(stack, folder, id, "nmc")


@pytest.fixture(scope="module")
def misled(quick_stack, tmp_path_factory):
    """Three rides. Only the one of middling temperature, which the gate will get, has its current read right."""
    cell = made_up_cell(quick_stack, tmp_path_factory.mktemp("cell"), "misled", [10, 30, 20])
    *extremes, middling = cell.logs()
    folder = tmp_path_factory.mktemp("logs")
    wrong = [misread(log, lambda amps, volts: (0.92 * amps, volts), folder) for log in extremes]
    return cell.ride([*wrong, middling], 1)


def test_a_ride_on_each_vehicle_halves_the_panasonic_cell_s_error(quick_stack, panasonic):
    training = train(quick_stack, panasonic.id)
    assert_halves_the_error(panasonic, training)
    assert "3 vehicles kept out of training" in training["detail"] and "from 12 vehicles" in training["detail"]

    model = quick_stack.api.get(f"/models/{training['model_id']}")
    assert model.items() >= {"origin": "training", "gate": "passed", "incumbent_id": "default-nmc"}.items()
    assert model["error_pct"] < model["incumbent_error_pct"]
    assert model["scores"].keys() >= {"counting", "fuel-gauge", "ann", "fnn-cmac", "fused"}
    for method, errors in model["scores"].items():
        assert errors["charge_error_pct"] < errors["incumbent_charge_error_pct"], method


def test_rides_that_overlap_on_three_vehicles_halve_the_lg_cell_s_error(quick_stack, shared):
    cell = Cell(quick_stack, shared / "data" / LG, "lg", "nca")
    training = train(quick_stack, cell.ride(cell.logs(), vehicle_count=3).id)
    assert_halves_the_error(cell, training)
    assert "too few vehicles" in training["detail"]


def broken_sensors():
    noise = random.Random(1)
    return [
        lambda amps, volts: (amps, 4.18 + noise.gauss(0, 0.002)),
        lambda amps, volts: (abs(noise.gauss(1, 1)), volts),
        lambda amps, volts: (1.4 * amps, volts),
        lambda amps, volts: (amps + 0.4, volts),
        lambda amps, volts: (amps, volts + 0.12),
    ]


def test_a_made_up_cell_is_learned_from_boxes(quick_stack, tmp_path):
    cell, start = made_up_cell(quick_stack, tmp_path, "boxed", range(12, 28, 2)), now_ms() - DAY
    for log in cell.logs():
        box, rows = Box(quick_stack, cell.id), list(csv.DictReader(log.read_text().splitlines()))
        samples = [{"ts": start + 1000 * float(row["time_s"]), **{key: row[key] for key in
                    ("current_a", "voltage_v", "temp_c")}} for row in rows]
        for first in range(0, len(samples), 5000):
            box.send(*samples[first:first + 5000])
        quick_stack.await_estimated(box)
    training = train(quick_stack, cell.id)
    assert (training["state"], training["gate"]) == ("done", "passed"), training["detail"]
    assert training["error_pct"] <= min(training["incumbent_error_pct"] / 2, BLIND_TARGET_PCT)


def test_a_made_up_cell_is_learned_though_a_few_sensors_are_broken(quick_stack, tmp_path):
    cell = made_up_cell(quick_stack, tmp_path, "made-up", range(12, 28, 2))
    logs = cell.logs() + [misread(log, fault, tmp_path) for fault, log in zip(broken_sensors()[:2], cell.logs())]
    training = train(quick_stack, cell.ride(logs, len(logs)).id)
    assert (training["state"], training["gate"]) == ("done", "passed"), training["detail"]
    assert training["error_pct"] <= min(training["incumbent_error_pct"] / 2, BLIND_TARGET_PCT)
    assert "with a broken sensor" in training["detail"]


def test_a_few_broken_sensors_do_not_spoil_it(quick_stack, panasonic, tmp_path):
    faults = broken_sensors()
    logs = [misread(log, fault, tmp_path) for fault, log in zip(faults, panasonic.logs("[012]*cycle[12]*"))]
    training = train(quick_stack, panasonic.ride(logs, len(faults)).id)
    assert_halves_the_error(panasonic, training)
    assert "with a broken sensor" in training["detail"]


def attempts(stack, training):
    return stack.sql("select attempts from trainings where id = %s", training["id"])[0][0]


def await_attempt(stack, training, number):
    wait_for(lambda: attempts(stack, training) == number, f"attempt {number}", pause=0.01)
    return trainer_pid(stack)


@pytest.fixture(scope="module")
def interrupted(quick_stack, misled):
    """A training that has ended, though its server was twice stopped under it."""
    training = ask(quick_stack, misled.id)
    for attempt, how in (1, signal.SIGKILL), (2, signal.SIGTERM):
        trainer = await_attempt(quick_stack, training, attempt)
        os.kill(trainer, signal.SIGSTOP)  # so that the server cannot be waiting for it
        quick_stack.kill("server", how)
        wait_for(lambda: not is_alive(trainer), "the trainer to die")
        quick_stack.up()
    return await_result(quick_stack, training)


def test_a_training_ends_with_its_server_and_is_run_again(quick_stack, interrupted):
    assert (interrupted["state"], attempts(quick_stack, interrupted)) == ("done", 3)


def test_a_model_that_is_no_better_needs_force(quick_stack, interrupted):
    assert interrupted["gate"] == "failed", interrupted["detail"]
    assert interrupted["error_pct"] > interrupted["incumbent_error_pct"]
    quick_stack.api.post("/rollouts", {"model_id": interrupted["model_id"]}, 409)
    quick_stack.api.post("/rollouts", {"model_id": interrupted["model_id"], "force": True})


def test_a_training_is_left_alone_by_a_second_trainer_and_marked_failed_if_it_keeps_crashing(quick_stack, misled):
    training = ask(quick_stack, misled.id)
    trainer = await_attempt(quick_stack, training, 1)
    os.kill(trainer, signal.SIGSTOP)
    waiting = ask(quick_stack, misled.id)
    assert ask(quick_stack, misled.id)["id"] == waiting["id"] != training["id"]
    assert "running already" in quick_stack.server("train").stderr
    assert [attempts(quick_stack, each) for each in (training, waiting)] == [1, 0]
    quick_stack.sql("delete from trainings where id = %s", waiting["id"])

    quick_stack.sql("update trainings set attempts = 3 where id = %s", training["id"])
    os.kill(trainer, signal.SIGKILL)
    training = await_result(quick_stack, training)
    assert training["state"] == "failed" and "cut short 3 times" in training["detail"]


def test_a_trained_model_reaches_every_vehicle_though_one_is_offline_at_the_start(quick_stack):
    stack, kind = quick_stack, quick_stack.battery_type("simulated")
    ridden = [stack.enroll(battery_type=kind) for _ in range(5)]
    live_through(stack, ridden, hours=40)
    training = train(stack, kind)
    assert training["gate"] == "passed", training["detail"]
    assert "2 vehicles kept out of training" in training["detail"]
    print(training["detail"])

    # Started again, the simulator would give their packs another charge and past. So new scooters take their place.
    for vehicle in ridden:
        stack.server("revoke", vehicle.id)
    *present, absent = [stack.enroll(battery_type=kind) for _ in range(4)]
    with simulated(present):
        await_vehicles(stack, present, online=True)
        rollout = await_end(stack, stack.api.post("/rollouts", {"model_id": training["model_id"], **QUICK}))
        assert rollout["state"] == "completed", rollout
        await_vehicles(stack, present, model_id=training["model_id"])
    assert stack.api.get(absent.path)["update_state"] == "pending"
    with simulated([absent]):
        await_vehicles(stack, [absent], model_id=training["model_id"])


def test_with_too_little_data_it_says_what_is_missing(stack, kind, tmp_path):
    training = train(stack, kind)
    assert (training["state"], training["model_id"]) == ("failed", None)
    assert "no vehicle of this type has reported a ride" in training["detail"]

    vehicle = stack.enroll(battery_type=kind)
    for name, volts in ("from-full", 41.8), ("from-half", 38):
        rows = [{"current_a": 12 * (s > 0), "voltage_v": volts - (s > 0) - s / 500, "temp_c": 20} for s in range(1500)]
        play(vehicle, write_log(tmp_path / f"{name}.csv", rows))
    detail = train(stack, kind)["detail"]
    assert "it takes 3 runs" in detail and "from a full charge" in detail and "the fleet has 1" in detail
    assert [item["detail"] for item in stack.api.items("/trainings", battery_type=kind, limit=1)][0] == detail


def test_only_an_operator_asks_for_one_and_only_of_a_known_type(stack, kind):
    stack.client("viewer").post(f"/battery-types/{kind}/trainings", None, 403)
    stack.client("operator").post("/battery-types/unheard-of/trainings", None, 404)
    for id in "0", "999999", "first":
        stack.api.get(f"/trainings/{id}", 404)


def test_the_schedule_trains_only_a_type_that_has_been_heard_from(own_stack):
    own_stack.enroll(battery_type=own_stack.battery_type("silent"))
    own_stack.enroll().report([{"soc_pct": 80}])
    own_stack.sql("update vehicles set enrolled_at = now() - interval '25 hours'")
    (training,) = wait_for(lambda: own_stack.api.items("/trainings"), "the schedule")
    assert (training["battery_type"], training["created_by"]) == ("scooter", None)
    await_state(own_stack, training, "failed")

    own_stack.enroll().report([{"soc_pct": 80}])
    train(own_stack, "silent")  # by now the schedule has been looked at again
    assert len(own_stack.api.items("/trainings", battery_type="scooter")) == 1
    own_stack.sql("update trainings set ended_at = ended_at - interval '25 hours'")
    wait_for(lambda: len(own_stack.api.items("/trainings", battery_type="scooter")) == 2, "another try")
