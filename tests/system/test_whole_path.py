"""A ride, through a real agent, broker, server and database, to the REST API."""

import csv
import io
from datetime import datetime, timezone

import pytest

from harness import cell
from harness.agent import play, write_log
from harness.programs import run


def assert_served_once(stack, vehicle, ride):
    """Of a ride from full to empty. Returns the vehicle as it then is."""
    play(vehicle, ride)

    with ride.open() as file:
        rows = list(csv.DictReader(file))
    samples = stack.api.csv(vehicle.path + "/telemetry")
    times = [datetime.fromisoformat(sample["time"]) for sample in samples]

    assert [(time - times[0]).total_seconds() for time in times] == [float(row["time_s"]) for row in rows]
    for column in ("voltage_v", "current_a"):
        expected = [float(row[column]) for row in rows]
        assert [float(sample[column]) for sample in samples] == pytest.approx(expected, abs=0.00051)
    assert float(samples[0]["soc_pct"]) > 95 and float(samples[-1]["soc_pct"]) < 20
    assert not any(sample["clock_corrected"] == "true" for sample in samples)
    assert 0 < (datetime.now(timezone.utc) - times[-1]).total_seconds() < 120
    paged = stack.api.items(vehicle.path + "/telemetry")
    assert [datetime.fromisoformat(sample["time"]) for sample in paged] == times
    assert paged[0]["range_km"] > 4 * paged[-1]["range_km"]

    latest = stack.api.get(vehicle.path)
    assert latest["online"] and latest["missing_reports"] == 0
    return latest


def test_every_sample_of_a_made_up_ride_is_served_once(stack, tmp_path):
    vehicle = stack.enroll(battery_type=stack.battery_type("made-up", **cell.RATING, series=1, parallel=1))
    rows = cell.ride(step_s=2)
    latest = assert_served_once(stack, vehicle, write_log(tmp_path / "ride.csv", rows))
    assert (latest["bank_v"], latest["bank_temp_c"]) == ([rows[-1]["voltage_v"]], [25])
    assert (latest["pack_id"], latest["model_id"], latest["speed_kmh"]) == (vehicle.id, "default-nmc", None)
    assert 80 < latest["soh_pct"] < 105
    alarms = {event["kind"] for event in stack.api.items(vehicle.path + "/events") if event["severity"] != "info"}
    assert alarms == {"low_charge"}


def test_every_sample_of_a_measured_ride_is_served_once(stack, shared):
    kind = stack.battery_type("panasonic", chemistry="nca", capacity_ah=2.9, series=1, parallel=1)
    vehicle = stack.enroll(battery_type=kind)
    latest = assert_served_once(stack, vehicle, shared / "data/panasonic-18650pf/check/drive_25c_us06.csv")
    assert (latest["bank_v"], latest["bank_temp_c"]) == ([3.341], [29.1])
    assert (latest["pack_id"], latest["model_id"], latest["speed_kmh"]) == (vehicle.id, "default-nca", None)
    assert 80 < latest["soh_pct"] < 105


def test_run_and_replay_agree_on_a_log_with_gaps_and_changes_of_pace(stack, tmp_path):
    """Each ride begins under load, hours after the last and on a cell that was charged unseen."""
    rows = []
    for day, (step_s, soc) in enumerate([(1, 1), (0.5, 0.8), (30, 0.95), (10, 0.7)]):
        ride = cell.ride(seed=day, step_s=step_s, soc=soc)[5:400]
        rows += [{**row, "time_s": day * 86400 + row["time_s"], "speed_kmh": 15} for row in ride]
    log = write_log(tmp_path / "rides.csv", rows)
    vehicle = stack.enroll(battery_type=stack.battery_type("gaps", **cell.RATING, series=1, parallel=1))
    play(vehicle, log)

    ratings = [flag for flag in cell.FIT_FLAGS if "chemistry" not in flag]
    replayed = csv.DictReader(io.StringIO(run("agent", "replay", "--model=default-nmc", *ratings, log).stdout))
    at_time = {float(row["time_s"]): row for row in replayed}
    samples = stack.api.csv(vehicle.path + "/telemetry?from=2020-01-01T00:00:00Z")
    start = datetime.fromisoformat(samples[0]["time"])
    assert len(samples) > 500
    for sample in samples:
        row = at_time[rows[0]["time_s"] + (datetime.fromisoformat(sample["time"]) - start).total_seconds()]
        for column in ("soc_pct", "soh_pct", "range_km"):
            assert float(sample[column]) == pytest.approx(float(row[column]), abs=0.06), (column, row)
    assert float(at_time[86400 + 2.5]["soc_pct"]) == pytest.approx(80, abs=15)


def test_a_drifting_bank_is_named_and_its_collapse_is_a_critical_alert(stack, tmp_path):
    def row(time_s, bank3_v):
        banks = {f"bank{bank}_v": bank3_v if bank == 3 else 3.8 for bank in range(1, 5)}
        return {"time_s": time_s, "current_a": 0, "voltage_v": round(sum(banks.values()), 3), **banks}

    rows = [row(day * 86400 + 30 * step, 3.775) for day in range(5) for step in range(20)]
    rows += [row(rows[-1]["time_s"] + second, 0) for second in range(1, 10)]
    vehicle = stack.enroll(battery_type=stack.battery_type("drift", **cell.RATING, series=4, parallel=1))
    play(vehicle, write_log(tmp_path / "leak.csv", rows))
    alerts = {alert["kind"]: (alert["severity"], alert["bank"])
              for alert in stack.api.items("/alerts", vehicle_id=vehicle.id)}
    assert alerts == {"suspect_bank": ("warning", 3), "voltage_collapse": ("critical", 3)}
