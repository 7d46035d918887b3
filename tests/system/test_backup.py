"""Backing a fleet up, and bringing it back on another machine."""

import shutil

import pytest

from harness.agent import Agent, play, write_log
from harness.fleet import AT_ONCE
from harness.programs import run, wait_for
from harness.releases import model_file, upload


def test_a_restored_fleet_works_with_vehicles_that_went_on_after_the_backup(own_stack, tmp_path):
    stack, backup = own_stack, tmp_path / "backup"
    vehicle, stolen = stack.enroll(), stack.enroll()
    orders = vehicle.path + "/orders"

    def stand(volts):
        play(vehicle, write_log(tmp_path / "log.csv", [{"current_a": 0, "voltage_v": volts, "temp_c": 20}]))

    def stored_volts():
        return [sample["voltage_v"] for sample in stack.api.items(vehicle.path + "/telemetry")]

    def obeys(cap_kmh):
        with Agent(vehicle.config, "--source", "sim") as agent:
            wait_for(lambda: agent.status().get("speed_limit_kmh") == cap_kmh, f"a cap of {cap_kmh}")
            wait_for(lambda: stack.api.get(orders)["confirmed"], "its confirmation")

    def takes_a_new_model():
        model_id = upload(stack, model_file(stack), battery_type="scooter")["id"]
        rollout = stack.api.post("/rollouts", {"model_id": model_id, **AT_ONCE})
        wait_for(lambda: stand(38) or stack.api.get(vehicle.path)["model_id"] == model_id, "the model")
        wait_for(lambda: stack.api.get(f"/rollouts/{rollout['id']}")["ended_at"], "the rollout to end")

    stand(33.33)
    stack.api.patch(orders, {"speed_cap_kmh": 24})
    stack.server("revoke", stolen.id)
    stack.server("backup", "--out", backup)
    assert backup.stat().st_mode & 0o777 == 0o700

    stand(33.44)
    takes_a_new_model()
    takes_a_new_model()
    stack.api.patch(orders, {"speed_cap_kmh": 23})
    obeys(23)
    latecomer = stack.enroll()

    stack.lose_everything_but_the_config()
    stack.server("restore", backup)
    stack.up()
    assert stored_volts() == [33.33]
    with pytest.raises(ConnectionError):
        stolen.connect()
    stand(33.55)
    assert stored_volts() == [33.33, 33.55] and stack.api.get(vehicle.path)["voltage_v"] == 33.55
    takes_a_new_model()
    obeys(24)
    stack.api.patch(orders, {"speed_cap_kmh": 22})
    obeys(22)

    stack.enroll(latecomer.id)
    latecomer.report([{"voltage_v": 37}])


def test_backup_and_restore_overwrite_nothing_and_take_nothing_partial(stack, tmp_path):
    backup = tmp_path / "backup"
    stack.server("backup", "--out", backup)
    assert "File exists" in stack.server("backup", "--out", backup, status=1).stderr
    assert "not empty" in stack.server("restore", backup, status=1).stderr

    shutil.copy(backup / "server-cert.pem", backup / "authority-cert.pem")
    assert "another fleet's authority" in stack.server("restore", backup, status=1).stderr

    config = stack.dir / "no-database.conf"
    config.write_text(stack.config.read_text().replace("/ampherd\n", "/absent\n"))
    assert "pg_dump failed" in run("server", "backup", "--config", config, "--out", tmp_path / "cut", status=1).stderr
    assert "not a whole backup" in stack.server("restore", tmp_path / "cut", status=1).stderr
