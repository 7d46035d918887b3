"""The registry and the rules of rollouts, with vehicles played from Python."""

import json
import os
import signal

from harness.programs import wait_for
from harness.releases import model_file, upload

SAMPLE = [{"voltage_v": 37}]
SHADOW, PROBATION, READY = 1, 2, 7
FREE_FLOWING = 4


def start(stack, kind, status=201, **plan):
    model_id = plan.pop("model_id", None) or upload(stack, model_file(stack), battery_type=kind)["id"]
    return stack.api.post("/rollouts", {"model_id": model_id, "soak_s": 0, **plan}, status)


def fleet(stack, kind, count, error_mv=10):
    vehicles = [stack.enroll(battery_type=kind) for _ in range(count)]
    for vehicle in vehicles:
        vehicle.report(SAMPLE, model_id="default-nmc", model_error_tenth_mv=10 * error_mv)
    return vehicles


def heard(vehicle, leaf):
    return [payload for topic, payload in vehicle.heard if topic == vehicle.topic(leaf) and payload]


def answer(vehicle, **said):
    """Answers the next notice as an agent would. Returns the signed header of the release that follows."""
    vehicle.wait_for(lambda: heard(vehicle, "notice"), "a notice")
    vehicle.report(SAMPLE, **{"model_id": "default-nmc", **said})
    vehicle.wait_for(lambda: heard(vehicle, "release"), "a release")
    header = json.loads(heard(vehicle, "release")[-1].split(b"\n")[2])
    vehicle.heard.clear()
    return header


def run_it(vehicle, header, error_mv=10):
    said = {"release": header["counter"], "update_phase": PROBATION, "model_error_tenth_mv": 10 * error_mv}
    vehicle.report(SAMPLE, model_id=header["model_id"], **said)


def reach(stack, rollout, **expected):
    def reached():
        now = stack.api.get(f"/rollouts/{rollout['id']}")
        return now if expected.items() <= now.items() else None

    return wait_for(reached, f"the rollout to reach {expected}", 20)


def act(stack, rollout, action, status=200):
    return stack.api.post(f"/rollouts/{rollout['id']}/{action}", None, status)


def test_an_upload_of_another_chemistry_needs_force(stack, kind):
    file = model_file(stack).replace(b'"nmc"', b'"nca"')
    before = stack.api.items("/models")
    for query in {}, {"force": "false"}:
        refusal = upload(stack, file, status=409, battery_type=kind, **query)
        assert refusal["field"] == "force" and "nca" in refusal["detail"] and "nmc" in refusal["detail"]
    assert upload(stack, file, status=400, battery_type=kind, force="maybe")["field"] == "force"
    other_voltage = stack.api.request("GET", "/models/default-lfp/file", 200).content
    assert upload(stack, other_voltage, status=400, battery_type=kind, force="true")["field"] == "battery_type"
    assert stack.api.items("/models") == before

    entry = upload(stack, file, battery_type=kind, force="true")
    assert (entry["chemistry"], entry["battery_type"], entry["cell_make"]) == ("nca", kind, None)


def test_a_model_comes_back_as_it_went_in_and_never_changes(stack, kind):
    file = model_file(stack)
    entry = upload(stack, file, battery_type=kind)
    assert (entry["origin"], entry["battery_type"], entry["gate"]) == ("upload", kind, None)
    assert stack.api.request("GET", f"/models/{entry['id']}/file", 200).content == file
    for encoding in "utf-8-sig", "utf-16":
        assert upload(stack, (file.decode() + "\r\n").encode(encoding), status=200) == entry
    assert f"registered for {kind}" in upload(stack, file, status=409, battery_type=stack.battery_type())["detail"]

    listed = stack.api.items("/models", battery_type=kind, limit=1)
    assert listed[0] == entry and listed[-1]["id"] == "default-nmc" and kind in listed[-1]["current_for"]
    assert {"default-lfp", entry["id"]} <= {row["id"] for row in stack.api.csv("/models")}
    default = stack.api.request("GET", "/models/default-lfp/file", 200).content
    assert upload(stack, default, status=200)["id"] == "default-lfp"
    assert upload(stack, default, status=400, battery_type=kind)["field"] == "battery_type"
    assert upload(stack, file[:-9], status=400)["detail"]
    stack.api.get("/models/nothing/file", 404)


def test_a_bad_request_for_a_rollout_names_its_field(stack, kind):
    stack.battery_type()
    model_id = upload(stack, model_file(stack))["id"]
    for field, body in [
        ("model_id", {"model_id": "nothing"}),
        ("battery_type", {}),
        ("battery_type", {"battery_type": "nothing"}),
        ("battery_type", {"battery_type": kind, "model_id": "default-lfp"}),
        ("stages", {"stages": [50, 20, 100]}),
        ("stages", {"stages": [50]}),
        ("stages", {"stages": []}),
        ("soak_s", {"soak_s": -1}),
        ("soak", {"soak": 1}),
    ]:
        assert stack.api.post("/rollouts", {"model_id": model_id, **body}, 400)["field"] == field
    stack.client("operator").post("/rollouts", {"model_id": model_id, "battery_type": kind}, 403)
    stack.api.get("/rollouts/first", 404)


def add_trained(stack, kind, passed):
    """As the training job leaves it."""
    model_id = upload(stack, model_file(stack))["id"]
    columns = "id, 'training', %s, chemistry, file, %s, 3, 'default-nmc', 2"
    stack.sql(
        "with taken as (delete from models where id = %s returning *) insert into models (id, origin, battery_type,"
        f" chemistry, file, gate_passed, error_pct, incumbent_id, incumbent_error_pct) select {columns} from taken",
        *(model_id, kind, passed),
    )
    return model_id


def test_a_model_that_failed_the_gate_needs_force(stack, kind):
    model_id = add_trained(stack, kind, passed=False)
    assert "3.00 % against 2.00 %" in start(stack, kind, 409, model_id=model_id)["detail"]
    rollout = start(stack, kind, model_id=model_id, force=True)
    assert rollout["force"] and rollout["stages"] == [5, 25, 100]
    assert "still open" in start(stack, kind, 409)["detail"]
    act(stack, rollout, "abort")


def test_a_stage_waits_for_running_and_silence_fails_it(stack, kind):
    (vehicle,) = fleet(stack, kind, 1)
    rollout = start(stack, kind, silence_s=2)
    header = answer(vehicle)
    vehicle.report(SAMPLE, model_id="default-nmc", release=header["counter"], update_phase=SHADOW)
    seen = stack.api.get(vehicle.path)
    assert (seen["wanted_model_id"], seen["model_id"]) == (rollout["model_id"], "default-nmc")

    ended = reach(stack, rollout, state="rolled_back", stage=1)
    assert f"{vehicle.id} (silent)" in ended["reason"]
    back = answer(vehicle, release=header["counter"], update_phase=SHADOW)
    assert back["model_id"] == "default-nmc" and back["restores"] and back["counter"] > header["counter"]


def test_errors_far_above_the_other_vehicles_halt_a_rollout(stack, kind):
    vehicles = fleet(stack, kind, 3)
    rollout = start(stack, kind)
    (chosen,) = wait_for(lambda: stack.api.items(f"/rollouts/{rollout['id']}/vehicles"), "the first stage")
    canary = next(vehicle for vehicle in vehicles if vehicle.id == chosen["id"])
    run_it(canary, answer(canary, model_error_tenth_mv=100), error_mv=400)
    ended = reach(stack, rollout, state="rolled_back", stage=1, error_mv=400, old_error_mv=10)
    assert "400.0 mV" in ended["reason"]
    assert [stack.api.get(vehicle.path)["wanted_model_id"] for vehicle in vehicles].count(None) == 2


def test_a_parked_vehicle_cannot_pass_a_stage_while_another_is_being_ridden_in_shadow(stack, kind):
    parked, ridden = fleet(stack, kind, 2)
    rollout = start(stack, kind, stages=[100], running_pct=50, patience_s=0)
    counter = answer(ridden, situation=FREE_FLOWING)["counter"]
    run_it(parked, answer(parked), error_mv=0)
    reach(stack, rollout, running=1, reason="waiting for a vehicle to be ridden on the model")
    ridden.report(SAMPLE, model_id="default-nmc", release=counter, update_phase=READY, situation=FREE_FLOWING)
    reach(stack, rollout, state="completed", wanted=2, running=1)


def test_another_vehicle_takes_the_place_of_one_that_is_revoked(stack, kind):
    vehicles = {vehicle.id: vehicle for vehicle in fleet(stack, kind, 2)}
    rollout = start(stack, kind, stages=[50, 100], answer_s=600)
    (chosen,) = wait_for(lambda: stack.api.items(f"/rollouts/{rollout['id']}/vehicles"), "the first stage")
    stack.server("revoke", vehicles.pop(chosen["id"]).id)
    (other,) = vehicles.values()
    run_it(other, answer(other))
    reach(stack, rollout, state="completed", running=1)


def test_a_large_fleet_is_served_to_its_last_vehicle_and_only_as_fast_as_the_broker_takes_it(own_stack):
    stack, crowd = own_stack, own_stack.battery_type("crowd")
    stack.sql("insert into vehicles (id, battery_type, origin, last_seen)"
              " select 'a' || n, 'crowd', 0, case when n <= 100 then now() end from generate_series(1, 5100) n")
    (last,) = fleet(stack, stack.battery_type(), 1)
    rollout = start(stack, "scooter", answer_s=600)
    assert answer(last)["model_id"] == rollout["model_id"]

    os.kill(stack.pid("broker"), signal.SIGSTOP)
    try:
        path = f"/rollouts/{start(stack, crowd, stages=[100], answer_s=1)['id']}/vehicles"
        passed_over = wait_for(lambda: stack.api.items(path, state="offline"), "notices to go unanswered")
        assert len(passed_over) < 20, "the others have not been asked yet"
    finally:
        os.kill(stack.pid("broker"), signal.SIGCONT)
    wait_for(lambda: len(stack.api.items(path, state="offline")) == 100, "the others to have been asked")


def test_an_operator_pauses_resumes_aborts_and_rolls_back(stack, kind):
    first, second = fleet(stack, kind, 2)
    rollout = start(stack, kind, stages=[100], running_pct=100)
    run_it(first, answer(first))
    assert act(stack, rollout, "pause")["state"] == "paused"
    second.wait_for(lambda: (second.topic("notice"), b"") in second.heard, "its notice to be taken back")
    second.heard.clear()

    act(stack, rollout, "resume")
    assert answer(second)["model_id"] == rollout["model_id"]
    assert act(stack, rollout, "abort").items() >= {"state": "aborted", "wanted": 1, "running": 1}.items()
    assert stack.api.get(second.path)["wanted_model_id"] == "default-nmc"
    act(stack, rollout, "resume", 409)
    assert act(stack, rollout, "rollback").items() >= {"state": "rolled_back", "wanted": 0, "running": 1}.items()
    assert [row["state"] for row in stack.api.csv("/rollouts", battery_type=kind)] == ["rolled_back"]


def test_delivery_outlives_the_broker_and_a_reconnection_costs_no_download(stack, kind):
    (vehicle,) = fleet(stack, kind, 1)
    rollout = start(stack, kind, answer_s=60)
    vehicle.wait_for(lambda: heard(vehicle, "notice"), "a notice")
    stack.restart("broker")
    vehicle.connect()
    header = answer(vehicle)

    vehicle.connect()
    run_it(vehicle, header)
    reach(stack, rollout, state="completed", wanted=1, running=1)
    assert not heard(vehicle, "release")
    assert kind in stack.api.get(f"/models/{rollout['model_id']}")["current_for"]


def test_with_two_servers_each_step_of_the_automatic_loop_happens_once(stack, kind):
    (vehicle,) = fleet(stack, kind, 1)
    model_id = add_trained(stack, kind, passed=True)
    with stack.second_server(lambda config: config.replace("soak_s = 10", "soak_s = 0\nautomatic = true")) as second:
        run_it(vehicle, answer(vehicle))
        (rollout,) = stack.api.items("/rollouts", battery_type=kind)
        assert (rollout["model_id"], rollout["created_by"]) == (model_id, None)
        reach(stack, rollout, state="completed")
    logs = stack.log() + second.log()
    assert [logs.count(f"rollout {rollout['id']}: passed stage {stage} ") for stage in (1, 2, 3)] == [1, 1, 1]
    assert not heard(vehicle, "release")
