"""A pack's record, and what follows it from vehicle to vehicle."""

import csv
import json
from datetime import datetime, timedelta, timezone

import pytest

from harness import cell
from harness.agent import Agent, play, write_log
from harness.programs import wait_for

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
                      "soh_pct": 99 - at, "bank_v": [3.7, 3.5 + abs(at - 5) / 100], "bank_temp_c": [-5, 44 + at % 3]}
            vehicle.send([sample] * 10, time_ms=start_ms + 10_000 * at, first_interval_ms=1000,
                         pack_id=f"{vehicle.id}-{'a' if at < 9 else 'b'}", defers_ack=defers and at < 11)
            wait_for(lambda: stack.api.get(vehicle.path)["soh_pct"] == 99 - at, "the report")
        wait_for(lambda: stack.sql("select count(*) from pack_tallies") == [(0,)], "the tallies to be folded")
        return [stack.api.items(f"/packs/{vehicle.id}-{pack}/history") for pack in "ab"]

    asking, deferring = ride(False), ride(True)
    assert [len(days) for days in asking] == [2, 1]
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
        carrier.send_json({"time": when.isoformat(), "pack_id": "nomad", "soh_pct": 96 - day / 10, "voltage_v": 37})
    wait_for(lambda: stack.api.request("GET", "/packs/nomad").ok, "the pack")
    wait_for(lambda: len(stack.api.items("/packs/nomad/history", limit=25)) == 60, "every day")

    stays = stack.api.items("/packs/nomad/vehicles", limit=2)
    assert [stay["vehicle_id"] for stay in stays] == [vehicles[0].id, vehicles[1].id, vehicles[0].id]
    record = next(row for row in stack.api.csv("/pack-records") if row["id"] == "nomad")
    assert float(record["soh_pct"]) == 90.1 and float(record["capacity_ah"]) == pytest.approx(12.8 * 0.901, abs=0.01)
    days = (96 - float(record["retirement_soh_pct"])) * 10 - 60
    assert datetime.fromisoformat(record["retires_at"]) == MIDNIGHT + timedelta(days=days)
    assert record["retires_earliest"] < record["retires_at"] < record["retires_latest"]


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
