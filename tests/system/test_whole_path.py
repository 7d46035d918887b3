"""A ride, through a real agent, broker, server and database, to the REST API."""

import csv
from datetime import datetime, timezone

import pytest

from harness import cell
from harness.agent import play, write_log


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
