"""The running agent: its events, its memory, its orders and its status."""

import json
import fcntl
import os
import signal
import subprocess

import pytest

from harness.agent import Agent, play, write_log
from harness.programs import SANITIZED, run, wait_for
from harness.stack import free_port

HEALTHY = {"current_a": 1, "voltage_v": 11.4}
HEALTHY.update({f"bank{bank}_v": 3.8 for bank in (1, 2, 3)})
HEALTHY.update({f"bank{bank}_temp_c": 40 for bank in (1, 2, 3)})


@pytest.fixture
def small(stack):
    return stack.enroll(battery_type=stack.battery_type("three-banks", series=3, parallel=3))


def cut_off_from_the_broker(vehicle):
    """Returns a function that undoes it."""
    config = vehicle.config.read_text()
    url = next(line for line in config.splitlines() if line.startswith("url"))
    vehicle.config.write_text(config.replace(url, f"url = ssl://127.0.0.1:{free_port()}"))
    return lambda: vehicle.config.write_text(config)


def raised(stack, vehicle, kind):
    events = stack.api.items(vehicle.path + "/events")
    return [event for event in events if event["kind"] == kind and not event["cleared"]]


@pytest.mark.parametrize(
    "kind, column, value, allowed",
    [
        ("over_voltage", "bank2_v", 4.26, (False, True)),
        ("under_voltage", "bank2_v", 2.45, (True, False)),
        ("over_temperature", "bank2_temp_c", 45, (False, False)),
    ],
)
def test_a_bank_past_its_limit_raises_one_event(stack, small, tmp_path, kind, column, value, allowed):
    drift = [HEALTHY[column] + (value - HEALTHY[column]) * min(second / 60, 1) for second in range(90)]
    rows = [{**HEALTHY, column: round(reading, 3)} for reading in drift]
    for row in rows:
        row["voltage_v"] = round(row["bank1_v"] + row["bank2_v"] + row["bank3_v"], 3)
    play(small, write_log(tmp_path / "log.csv", rows))

    assert [event["bank"] for event in raised(stack, small, kind)] == [2]
    latest = stack.api.get(small.path)
    assert kind in latest["conditions"]
    assert (latest["charge_allowed"], latest["discharge_allowed"]) == allowed


def test_a_sensor_that_gives_nonsense_is_absent_and_a_fault(stack, small, tmp_path):
    play(small, write_log(tmp_path / "log.csv", [HEALTHY] * 10 + [{**HEALTHY, "bank3_temp_c": -40}] * 30))
    assert stack.api.get(small.path)["bank_temp_c"] == [40, 40, None]
    assert [event["bank"] for event in raised(stack, small, "temperature_sensor_fault")] == [3]


def test_a_log_of_another_pack_is_refused_before_anything_is_sent(stack, small, tmp_path):
    log = write_log(tmp_path / "log.csv", [{"current_a": 1, "voltage_v": 38}] * 10)
    assert "it averages 38.0 V, but battery type three-banks runs from 7.5 to 12.6 V" in play(small, log, 1).stderr
    assert stack.api.get(small.path)["last_seen"] is None


def test_alarms_and_reports_go_on_while_nobody_reads_the_agents_messages(stack, small, tmp_path):
    log = write_log(tmp_path / "log.csv", [HEALTHY] * 5 + [{**HEALTHY, "current_a": 90}] * 5 + [HEALTHY] * 5)
    reader, writer = os.pipe()
    with open(reader), open(writer, "wb", buffering=0) as full:
        full.write(bytes(fcntl.fcntl(full, fcntl.F_GETPIPE_SZ)))
        command = [SANITIZED / "ampherd-agent", "run", "--config", small.config, f"--source=log:{log}", "--speed=0"]
        subprocess.run(command, stderr=full, timeout=60, check=True)
    assert raised(stack, small, "over_current") and len(stack.api.items(small.path + "/telemetry")) == 15


def test_a_log_that_reaches_back_past_retention_fails_and_its_old_rows_are_not_taken_for_new(stack, small, tmp_path):
    rows = [{**HEALTHY, "current_a": 0, "time_s": day * 86400} for day in (0, 300, 500)]
    assert "the server refused some reports" in play(small, write_log(tmp_path / "log.csv", rows), 1).stderr
    assert [sample["clock_corrected"] for sample in stack.api.items(small.path + "/telemetry")] == [False]


def test_a_bad_config_names_its_file_line_and_key(small):
    lines = small.config.read_text().splitlines()
    number = next(number for number, line in enumerate(lines, 1) if line.startswith("series"))
    lines[number - 1] = "series = 33"
    small.config.write_text("\n".join(lines))
    complaint = run("agent", "run", "--config", small.config, status=1).stderr
    assert f"{small.config}:{number}: battery.series: must be a whole number from 1 to 32" in complaint


def test_it_works_with_no_network_and_delivers_later(stack):
    vehicle = stack.enroll()
    reconnect = cut_off_from_the_broker(vehicle)
    with Agent(vehicle.config, "--source=sim") as agent:
        status = wait_for(lambda: (now := agent.status()).get("soc_pct") and now, "an estimate")
        assert not status["link"]["connected"] and len(status["bank_v"]) == 10
        assert "another agent is running" in run("agent", "run", "--config", vehicle.config, status=1).stderr
    assert "NOT RUNNING" in run("agent", "status", "--config", vehicle.config).stdout

    reconnect()
    run("agent", "run", "--config", vehicle.config)
    assert stack.sql("select count(*) from reports where vehicle_id = %s", vehicle.id) == [(agent.spooled_count(),)]
    assert stack.api.get(vehicle.path)["simulated"]
    left = agent.status()
    assert left["soc_pct"] and (left["running"], left["source"], left["spool"]["reports"]) == (False, "sim", 0)


@pytest.mark.parametrize("sigma_pct, words", [(2, "74.0 ± 3.9 %"), (10, "still learning: between 54 and 94 %"),
                                              (None, "74.0 %, unverified")])
def test_status_says_how_well_health_is_known(stack, sigma_pct, words):
    vehicle = stack.enroll()
    saved = vehicle.config.with_name("state") / "status.json"
    saved.parent.mkdir(exist_ok=True)
    status = {"format": 1, "id": vehicle.id, "time": "2026-01-01T00:00:00Z", "soh_pct": 74, "soh_sigma_pct": sigma_pct}
    saved.write_text(json.dumps(status))
    assert f"Health    {words}" in run("agent", "status", "--config", vehicle.config).stdout


def test_status_and_the_api_agree_on_range_and_safe_speed(stack):
    vehicle = stack.enroll()
    with Agent(vehicle.config, "--source=sim") as agent:
        wait_for(lambda: agent.status().get("range_curve"), "a range curve")
    run("agent", "run", "--config", vehicle.config)

    served = stack.api.get(vehicle.path + "/range", speed_kmh=20)["range_km"]
    assert agent.status("--speed-kmh=20")["range_at_speed_km"] == pytest.approx(served, abs=0.02)
    assert stack.api.get(vehicle.path + "/range", speed_kmh=25)["range_km"] < served
    safe_kmh = stack.api.get(vehicle.path + "/range", distance_km=served * 0.7)["safe_speed_kmh"]
    assert agent.status(f"--distance-km={served * 0.7}")["safe_speed_kmh"] == pytest.approx(safe_kmh, abs=0.3)
    assert "cannot" in run("agent", "status", "--config", vehicle.config, "--distance-km=900").stdout


def test_the_charge_shown_and_a_latch_outlast_a_power_cut(stack, small, tmp_path):
    surge = [HEALTHY] * 5 + [{**HEALTHY, "current_a": 90}] * 5 + [{**HEALTHY, "current_a": 0}] * 3000
    # A voltage that never moved, even in the surge, would soon be taken for a stuck sensor.
    volts = [name for name in HEALTHY if name.endswith("_v")]
    rows = [{**row, **{name: row[name] + at % 2 / 1000 for name in volts}} for at, row in enumerate(surge)]
    log = write_log(tmp_path / "log.csv", rows)
    with Agent(small.config, f"--source=log:{log}", "--speed=20") as agent:
        before = wait_for(lambda: "over_current" in (now := stack.api.get(small.path))["conditions"] and now, "a trip")
        agent.kill()
        agent.start()
        after = wait_for(lambda: (now := agent.status()).get("soc_pct") and now, "the restart")
        assert "over_current" in after["conditions"] and not after["discharge_allowed"]
        assert after["soc_pct"] == pytest.approx(before["soc_pct"], abs=2)

        stack.api.patch(small.path + "/orders", {"reset_latch": True})
        wait_for(lambda: stack.api.get(small.path)["discharge_allowed"], "the latch to be released")
    assert len(raised(stack, small, "over_current")) == 1


def test_orders_wait_for_an_offline_vehicle_even_if_the_broker_forgets_them(stack):
    vehicle = stack.enroll()
    orders = vehicle.path + "/orders"
    assert not stack.api.patch(orders, {"speed_cap_kmh": 12})["confirmed"]
    wait_for(lambda: stack.sql("select sent_at from orders where vehicle_id = %s", vehicle.id)[0][0], "the sending")
    stack.restart("broker")
    # So that the first report shows the order to be lost: a vehicle that starts parked sends no other for minutes.
    stack.sql("update orders set sent_at = sent_at - interval '10 s' where vehicle_id = %s", vehicle.id)

    with Agent(vehicle.config, "--source=sim") as agent:
        wait_for(lambda: stack.api.get(orders)["confirmed"], "the cap to be confirmed")
        assert stack.api.get(vehicle.path)["speed_limited_by"] == "operator"
        wait_for(lambda: agent.status()["speed_limit_kmh"] == 12, "the cap to come in")

        assert stack.api.patch(orders, {"destination_km": 900})["speed_cap_kmh"] == 12
        wait_for(lambda: stack.api.get(vehicle.path)["cannot_arrive"], "word that it is too far")
        agent.kill(signal.SIGTERM)

    cut_off_from_the_broker(vehicle)
    with Agent(vehicle.config, "--source=sim") as agent:
        status = wait_for(lambda: (now := agent.status()).get("running") and now.get("time") and now, "the restart")
        assert status["speed_limited_by"] != "none" and 899 < status["destination_left_km"] <= 900


def test_orders_take_an_operator_and_name_a_bad_field(stack, small):
    orders = small.path + "/orders"
    stack.client("viewer").patch(orders, {"speed_cap_kmh": 10}, status=403)
    assert stack.api.patch(orders, {"speed_cap_kmh": -1}, status=400)["field"] == "speed_cap_kmh"
    assert stack.api.patch(orders, {"speed": 10}, status=400)["field"] == "speed"
    stack.api.patch("/vehicles/nobody/orders", {}, status=404)
    stack.api.patch(orders, {"speed_cap_kmh": 10})
    assert stack.api.patch(orders, {"speed_cap_kmh": None})["speed_cap_kmh"] is None
