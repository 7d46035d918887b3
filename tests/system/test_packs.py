"""A pack's record, and what follows it from vehicle to vehicle."""

import csv
import json
from datetime import datetime, timedelta, timezone

import pytest

from harness import cell
from harness.agent import Agent, play, write_log
from harness.programs import RELEASE, wait_for

MIDNIGHT = datetime.now(timezone.utc).replace(hour=0, minute=0, second=0, microsecond=0)


def record_once(stack, pack, condition):
    def current():
        response = stack.api.request("GET", f"/packs/{pack}/record")
        return response.status_code == 200 and condition(response.json()) and response.json()

    return wait_for(current, "the pack's record")


def name_the_pack(vehicle, pack):
    vehicle.config.write_text(vehicle.config.read_text().replace("[battery]", f"[battery]\npack_id = {pack}"))


@pytest.fixture(params=["made-up", "measured"])
def log(request, tmp_path):
    """A cell's ride from full to empty, in which it gives about 2.6 Ah."""
    if request.param == "measured":
        return request.getfixturevalue("shared") / "data/panasonic-18650pf/fit/drive_25c_cycle1.csv"
    return write_log(tmp_path / "made-up.csv", cell.ride(step_s=2, capacity_ah=2.65))


def test_throughput_agrees_with_the_cyclers_own_count(stack, log):
    with log.open() as file:
        counted_ah = float(list(csv.DictReader(file))[-1]["ref_ah"])
    kind = stack.battery_type("pf", chemistry="nca", capacity_ah=2.9, series=1, parallel=1)
    vehicle = stack.enroll(battery_type=kind)
    play(vehicle, log)
    wait_for(lambda: stack.sql("select count(*) from pack_tallies") == [(0,)], "the tallies to be folded")

    record = stack.api.get(f"/packs/{vehicle.id}/record")
    assert record["discharged_ah"] - record["charged_ah"] == pytest.approx(counted_ah, rel=0.003)
    assert record["full_cycles"] == pytest.approx(record["discharged_ah"] / 2.9, abs=0.01)
    assert 3.3 < record["discharged_wh"] / record["discharged_ah"] < 3.7


def test_reports_that_defer_their_acknowledgement_add_up_to_the_same_record(stack):
    """Each ride passes midnight and changes pack."""
    def ride(defers):
        vehicle, start_ms = stack.enroll(), int((MIDNIGHT - timedelta(days=2, seconds=35)).timestamp() * 1000)
        for at in range(12):
            sample = {"current_a": -90 if at == 6 else 50 + at, "voltage_v": 7.4, "speed_kmh": 10 + at,
                      "soh_pct": 99 - at, "soh_sigma_pct": 1 + at / 2, "bank_v": [3.7, 3.5 + abs(at - 5) / 100],
                      "bank_temp_c": [-5, 44 + at % 3]}
            vehicle.send([sample] * 10, time_ms=start_ms + 10_000 * at, first_interval_ms=1000,
                         pack_id=f"{vehicle.id}-{'a' if at < 9 else 'b'}", defers_ack=defers and at < 11)
            wait_for(lambda: stack.api.get(vehicle.path)["soh_pct"] == 99 - at, "the report")
        wait_for(lambda: stack.sql("select count(*) from pack_tallies") == [(0,)], "the tallies to be folded")
        return [stack.api.items(f"/packs/{vehicle.id}-{pack}/history") for pack in "ab"]

    asking, deferring = ride(False), ride(True)
    assert [len(days) for days in asking] == [2, 1]
    assert [day["soh_sigma_pct"] for day in sum(deferring, [])] == [2.5, 5, 6.5]
    assert sum(deferring, []) == [pytest.approx(day, rel=1e-3) for day in sum(asking, [])]


def test_extremes_and_the_weakest_bank_are_recorded(stack):
    box, start = stack.enroll(), MIDNIGHT - timedelta(days=3)
    minutes = [(2, 20), (-2, 50), (-2, 50), (2, 50), (-2, -5), (0, -5), (0, -5), (0, -5)]
    for minute, (current_a, temp_c) in enumerate(minutes):
        sample = {"current_a": current_a, "bank_temp_c": [20, temp_c, 20], "bank_v": [3.7, 3.7, 3.4]}
        box.send_json({"time": (start + timedelta(minutes=minute)).isoformat(), "pack_id": "extreme", **sample})
    record = record_once(stack, "extreme", lambda record: record["cold_s"] == 240)
    assert [record[key] for key in ("hot_s", "charged_hot_s", "charged_cold_s")] == [180, 120, 60]
    assert (record["weakest_bank"], record["weakest_bank_gap_v"]) == (3, 0.2)
    assert record["self_discharge_pct_per_month"] is None


def test_a_moved_pack_keeps_its_history_and_gets_a_forecast(stack):
    vehicles = [stack.enroll(), stack.enroll()]
    for day in range(60):
        when = MIDNIGHT - timedelta(days=60 - day, hours=-12)
        carrier = vehicles[day // 20 % 2]
        health = {"soh_pct": 96 - day / 10, "soh_sigma_pct": 1}
        carrier.send_json({"time": when.isoformat(), "pack_id": "nomad", "voltage_v": 37, **health})
    wait_for(lambda: stack.api.request("GET", "/packs/nomad").ok, "the pack")
    wait_for(lambda: len(stack.api.items("/packs/nomad/history", limit=25)) == 60, "every day")

    stays = stack.api.items("/packs/nomad/vehicles", limit=2)
    assert [stay["vehicle_id"] for stay in stays] == [vehicles[0].id, vehicles[1].id, vehicles[0].id]
    record = next(row for row in stack.api.csv("/pack-records") if row["id"] == "nomad")
    assert float(record["soh_pct"]) == 90.1 and float(record["capacity_ah"]) == pytest.approx(12.8 * 0.901, abs=0.01)
    days = (96 - float(record["retirement_soh_pct"])) * 10 - 60
    assert datetime.fromisoformat(record["retires_at"]) == MIDNIGHT + timedelta(days=days)
    assert record["retires_earliest"] < record["retires_at"] < record["retires_latest"]
    assert record["retirement"] == "dated"


def test_health_goes_everywhere_with_its_sigma_and_its_status(own_stack):
    api, boxes = own_stack.api, {}
    cases = {"known": (78, 4, "due"), "learning": (72, 4.1, "learning"), "unverified": (30, None, "unverified"),
             None: (None, None, None)}
    for status, (soh_pct, sigma_pct, verdict) in cases.items():
        box = boxes[status] = own_stack.enroll()
        if status:  # the sigma of an earlier health must not stick to this one
            box.send_json({"soh_pct": 99, "soh_sigma_pct": 1})
            record_once(own_stack, box.id, lambda record: record["soh_pct"] == 99)
        box.send_json({"voltage_v": 37, "current_a": 1, "bank_v": [3.7, 3.6], "soh_pct": soh_pct,
                       "soh_sigma_pct": sigma_pct})
        record = record_once(own_stack, box.id, lambda record: record["weakest_bank"])
        assert record["retirement"] == verdict and record["retires_at"] is None

        expected = {"soh_pct": soh_pct, "soh_sigma_pct": sigma_pct, "soh_status": status}
        for path in "/vehicles", "/packs", "/pack-records", f"/packs/{box.id}/history", box.path + "/telemetry":
            item, row = ([each for each in rows if each.get("id", box.id) == box.id][-1]
                         for rows in (api.items(path), api.csv(path)))
            assert {key: item[key] for key in expected} == expected, path
            assert [row[key] for key in expected] == [str(value or "") for value in expected.values()], path

    fleet = api.get("/fleet")
    assert [fleet[f"soh_{status}"] for status in ("known", "learning", "unverified")] == [1, 1, 1]
    assert (fleet["mean_known_soh_pct"], fleet["mean_known_soh_sigma_pct"], fleet["mean_soh_pct"]) == (78, 4, 60)


def drift_once(stack, pack, condition):
    def current():
        days = stack.api.request("GET", f"/packs/{pack}/history").json().get("items", [])
        offsets = [day["bank_offset_v"] for day in days]
        return condition(offsets) and not stack.sql("select 1 from bank_samples") and offsets

    return wait_for(current, "the banks' offsets")


def test_each_days_drift_is_the_mean_of_light_loads_from_any_vehicle_and_outlasts_the_reports(own_stack):
    stack = own_stack
    box, agent, start = stack.enroll(), stack.enroll(), MIDNIGHT - timedelta(days=5)

    def sample(low_v, current_a=0):
        return {"current_a": current_a, "bank_v": [3.81, 3.8, low_v] + [3.8] * 7}

    for hour, reading in [(1, sample(3.79)), (2, sample(3.6, current_a=9)), (3, sample(0)), (25, sample(3.7, 9)),
                          (4, sample(3.78))]:
        box.send_json({"time": (start + timedelta(hours=hour)).isoformat(), "pack_id": "leaky", **reading})
    drift_once(stack, "leaky", lambda days: len(days) == 2 and days[0][2:3] == [-0.015])
    for sequence, hour, low_v in (2, 49, 3.75), (1, 5, 3.74), (1, 5, 3.74):  # backlog, and the same again
        agent.report([sample(3.5, 9), sample(low_v), sample(3.5, 9)], sequence=sequence, pack_id="leaky",
                     time_ms=int((start + timedelta(hours=hour)).timestamp() * 1000))
    expected = [[0.01, 0, -0.03] + [0] * 7, [], [0.01, 0, -0.05] + [0] * 7]
    drift_once(stack, "leaky", lambda days: days == expected)

    stack.sql("select drop_report_day(%s)", start.date())
    assert [row["bank3_offset_v"] for row in stack.api.csv("/packs/leaky/history")] == ["-0.03", "", "-0.05"]
    assert stack.api.get("/packs/leaky/record")["suspect_offset_v"] == pytest.approx(-0.015, abs=0.0005)


def test_drift_is_sampled_from_one_report_in_ten_minutes(stack):
    vehicle, start_ms = stack.enroll(), int((MIDNIGHT - timedelta(hours=12)).timestamp() * 1000)
    for minute in range(30):
        vehicle.report([{"current_a": 0, "bank_v": [3.8] * 10}] * 6, interval_ms=10_000, first_interval_ms=10_000,
                       time_ms=start_ms + 60_000 * minute)
    drift_once(stack, vehicle.id, any)
    assert stack.sql("select samples from bank_days where pack_id = %s", vehicle.id) == [(3,)]


def test_a_real_packs_faulty_bank_stands_out_in_its_drift(stack, shared):
    spec = json.loads((shared / "field/pack-logs/set.json").read_text())
    vehicle = stack.enroll(battery_type=stack.battery_type("car", **spec["battery"], limits=spec["limits"]))
    vehicle.config.write_text(vehicle.config.read_text() + "\n[agent]\nbacklog_per_s = 1000\n")
    play(vehicle, shared / "field/pack-logs/check/car2.csv", bin=RELEASE)
    wait_for(lambda: not stack.sql("select 1 from pack_tallies"), "the tallies to be folded")
    all_days = drift_once(stack, vehicle.id, any)
    days = [day for day in all_days if day]
    threshold_v = stack.api.get(f"/packs/{vehicle.id}/record")["suspect_offset_v"]
    past = [sum(day[bank] < threshold_v for day in days) for bank in range(12)]
    assert len(days) > 0.75 * len(all_days)
    assert past.pop(spec["faulty_banks"]["car2"] - 1) > 0.75 * len(days) and max(past) == 0


def test_what_one_vehicle_learned_of_a_pack_reaches_the_next(stack, log, tmp_path):
    """The cell gives 2.6 Ah but is rated 3.4 here, so a whole discharge shows it to be worn."""
    worn = stack.battery_type("overrated", chemistry="nca", capacity_ah=3.4, series=1, parallel=1)
    first, second = stack.enroll(battery_type=worn), stack.enroll(battery_type=worn)
    pack = f"worn-{first.id}"
    with log.open() as file:
        ride = [{key: row[key] for key in ("time_s", "current_a", "voltage_v")} for row in csv.DictReader(file)]
    rest = [{"current_a": 0, "voltage_v": 4.17}] * 3000
    parked = write_log(tmp_path / "parked.csv", rest)

    name_the_pack(first, pack)
    play(first, write_log(tmp_path / "ride.csv", ride))
    learned_pct = stack.api.get(f"/packs/{pack}")["soh_pct"]
    assert learned_pct < 90
    first.config.write_text(first.config.read_text().replace(f"pack_id = {pack}", "pack_id = fresh"))
    with Agent(first.config, f"--source=log:{parked}", "--speed=20"):
        # Offers made during the ride cover less of it.
        whole = "select 1 from pack_memories where pack_id = %s and watched_s >= %s"
        wait_for(lambda: stack.sql(whole, pack, float(ride[-1]["time_s"]) - 1), "the parting offer")

    name_the_pack(second, pack)
    with Agent(second.config, f"--source=log:{parked}", "--speed=20") as agent:
        wait_for(lambda: agent.status().get("soh_pct") == pytest.approx(learned_pct, abs=2), "the pack's memory")
        assert agent.status()["soc_pct"] > 90


def test_a_vehicle_cannot_write_the_memory_of_a_pack_that_it_never_had(stack):
    stranger = stack.enroll()
    stranger.publish(stranger.topic("pack"), json.dumps({"format": 1, "pack_id": "far", "watched_s": 9, "gauge": {}}))
    stranger.publish(stranger.topic("pack"), "junk")
    wait_for(lambda: f"{stranger.id}'s memory of a pack unanswered" in stack.log(), "both to be read")
    assert not stack.sql("select 1 from pack_memories where pack_id = 'far'")
