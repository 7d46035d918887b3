"""Closed boxes: their enrolment, and their samples as they really come."""

import json
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.api import PATHS
from harness.boxes import Box
from harness.programs import wait_for
from harness.reports import DAY, HOUR, MINUTE, SECOND, ms_of, now_ms, rfc3339


def blamed(notes):
    return [(note["index"], note["field"]) for note in notes]


def test_a_box_is_enrolled_without_keys_and_found_by_its_device(stack):
    box = Box(stack, device_id="860011234567890")
    assert (box.enrolled["link"], box.enrolled["device_id"]) == ("box", "860011234567890")
    assert stack.sql("select 1 from certificates where vehicle_id = %s", box.id) == []
    assert stack.api.post("/samples", [{"device_id": 860011234567890, "soc_pct": 40}], 200)["stored"] == 1
    assert (box.get()["soc_pct"], box.get()["reported_soc_pct"], box.get()["online"]) == (40, 40, True)

    other = {"id": "twin", "battery_type": "scooter", "device_id": "860011234567890"}
    assert stack.api.post("/vehicles", {**other, "link": "box"}, 409)["field"] == "device_id"
    assert stack.api.post("/vehicles", other, 400)["field"] == "device_id"
    assert stack.api.get(stack.enroll().path)["link"] == "agent"


def test_a_spreadsheet_of_boxes_is_enrolled_whole_or_not_at_all(stack):
    def enrol(table, status):
        query = {"link": "box", "battery_type": stack.battery_type()}
        return stack.api.request("POST", "/enrolments", status, data=table, **query).json()

    rows = enrol("id;IMEI\ns1;111\ns2;111\ns3;8.60011E+14\n", 422)["rows"]
    assert "also on line 2" in rows[0]["detail"] and "export the column as text" in rows[1]["detail"]
    assert enrol("id;IMEI;pack\ns1;111;p1\ns2;;\n", 201) == {"enrolled": 2}
    assert [stack.api.get("/vehicles/s1")[key] for key in ("link", "device_id", "pack_id")] == ["box", "111", "p1"]


def test_unknown_devices_are_listed_until_they_are_adopted(stack):
    samples = [{"device_id": device, "soc_pct": 5} for device in ("new-1", "new-2", "new-1")]
    assert blamed(stack.api.post("/samples", samples, 200)["refused"]) == [(i, "device_id") for i in range(3)]
    listed = [each for each in stack.api.csv("/unknown-devices") if each["device_id"].startswith("new-")]
    assert [(each["device_id"], each["samples"]) for each in listed] == [("new-1", "2"), ("new-2", "1")]

    first, second = Box(stack, device_id="new-1"), Box(stack)
    stack.api.put(second.path + "/device", {"device_id": "new-1"}, 409)
    assert stack.api.put(second.path + "/device", {"device_id": "new-2"})["device_id"] == "new-2"
    assert not any(each["device_id"].startswith("new-") for each in stack.api.items("/unknown-devices"))
    assert stack.api.post("/samples", samples, 200)["stored"] == 3
    assert stack.api.put(first.path + "/device", {"device_id": None})["device_id"] is None


def test_the_ingest_role_sends_samples_and_does_nothing_else(stack):
    feed, box = stack.client("ingest"), Box(stack)
    audited = len(stack.api.items("/audit"))
    for api, status in [(feed, 200), (stack.api, 200)]:
        api.post("/samples", [box.sample(now_ms(), soc_pct=1)], status)
    assert len(stack.api.items("/audit")) == audited
    for path, item in PATHS.items():
        for method in item.keys() - {"parameters"}:
            if item[method].get("x-role") not in (None, "ingest"):
                feed.request(method.upper(), path.replace("{id}", "nobody"), 403)


def test_samples_sent_again_in_any_order_or_overlap_are_stored_once(stack):
    boxes, start, chance = [Box(stack) for _ in range(3)], now_ms() - 3 * HOUR, random.Random(1)
    samples = [box.sample(start + i * 20 * SECOND, voltage_v=30 + i / 100, lat=50 + i / 1000, lon=8)
               for box in boxes for i in range(500)]
    sent = samples + chance.choices(samples, k=1500)
    chance.shuffle(sent)
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda i: stack.api.post("/samples", sent[i::10], 200), range(10)))
    assert [sum(answer[key] for answer in answers) for key in ("stored", "duplicates")] == [1500, 1500]
    for box in boxes:
        stored = stack.api.items(box.path + "/telemetry", limit=300)
        assert [(each["voltage_v"], each["lat"]) for each in stored] == [
            pytest.approx((30 + i / 100, 50 + i / 1000)) for i in range(500)]
        assert box.get()["voltage_v"] == 34.99


def test_two_messages_of_one_moment_are_both_kept(stack):
    box, time = Box(stack), rfc3339(now_ms())
    assert box.send({"time": time, "soc_pct": 30}, {"time": time, "lat": 1, "lon": 2})["stored"] == 2
    assert (box.get()["soc_pct"], box.get()["lat"]) == (30, 1)


def test_a_bad_member_costs_only_itself_and_danger_is_raised_before_the_answer(stack):
    box = Box(stack)
    sample = {"voltage_v": 0, "bank_temp_c": [95, -127], "soc_pct": "54", "current_a": float("nan"), "rssi": -70}
    answer = stack.api.request("POST", "/samples", 200, data=json.dumps([{"vehicle_id": box.id, **sample}])).json()
    assert sorted(blamed(answer["ignored"])) == [(0, "bank_temp_c"), (0, "current_a"), (0, "voltage_v")]
    assert [box.get()[key] for key in ("voltage_v", "bank_temp_c", "soc_pct")] == [None, [95, None], 54]
    assert "over_temperature" in [each["kind"] for each in stack.api.items("/alerts", vehicle_id=box.id)]
    assert {each["field"]: each["unknown"] for each in box.items("/ignored-members")} == {
        "bank_temp_c": False, "current_a": False, "voltage_v": False, "rssi": True}


def test_a_bad_sample_is_named_and_its_neighbours_are_stored(stack):
    box, retired, agent = Box(stack), Box(stack), stack.enroll()
    agent.report([{"soc_pct": 1}])
    stack.api.post(retired.path + "/retirement", {}, 200)
    answer = stack.api.post("/samples", [
        {"soc_pct": 1}, {"vehicle_id": "nobody", "soc_pct": 1}, {"vehicle_id": retired.id, "soc_pct": 1},
        {"vehicle_id": agent.id, "soc_pct": 1}, {"vehicle_id": box.id, "time": "noon", "soc_pct": 1},
        box.sample(now_ms() - 100 * DAY, soc_pct=1), box.sample(now_ms(), soc_pct=101), box.sample(now_ms(), soc=5), 7,
        box.sample(now_ms(), soc_pct=9)], 200)
    assert blamed(answer["refused"]) == list(enumerate(["vehicle_id"] * 4 + ["time", "time", "soc_pct", None, None]))
    assert answer["stored"] == 1 and box.get()["soc_pct"] == 9
    assert [each["field"] for each in box.items("/ignored-members")] == ["soc", "soc_pct", "time"]


def test_a_request_past_a_limit_or_cut_short_stores_nothing(stack):
    box, start = Box(stack), now_ms() - HOUR
    samples = [box.sample(start + i, soc_pct=5) for i in range(5001)]
    assert "5000" in stack.api.post("/samples", samples, 413)["detail"]
    stack.api.request("POST", "/samples", 400, data=json.dumps(samples[:3])[:-1])
    assert box.items("/telemetry") == []
    assert stack.api.post("/samples", samples[:5000], 200)["stored"] == 5000


def test_a_position_alone_keeps_the_battery_and_its_pack(stack):
    box, now = Box(stack), now_ms()
    box.send(box.sample(now - MINUTE, soc_pct=61, temp_c=21.5, pack_id="kept"))
    box.send({"ts": now, "lat": 52.5, "lon": 13.4})
    shown = box.get()
    assert [shown[key] for key in ("soc_pct", "bank_temp_c", "pack_id", "lat")] == [61, [21.5], "kept", 52.5]
    assert ms_of(shown["time"]) == now


def test_a_wrong_clock_is_replaced_and_its_sample_still_stored_once(stack):
    box = Box(stack)
    first, again = (box.send({"time": 86400, "soc_pct": 12}) for _ in range(2))
    assert (first["stored"], blamed(first["ignored"]), again["duplicates"]) == (1, [(0, "time")], 1)
    assert box.get()["clock_corrected"] and ms_of(box.get()["time"]) > now_ms() - MINUTE


@pytest.mark.parametrize("route", ["http", "mqtt"])
def test_the_faulty_samples_of_real_boxes_give_their_stated_values(stack, shared, route):
    cases = [case for case in json.loads((shared / "faults/cases.json").read_text()) if case["kind"] == "sample"]
    assert cases
    for case in cases:
        sample, vehicle = json.loads((shared / "faults" / case["file"]).read_text()), stack.enroll()
        right = dict(case["right"])
        if "time" in right:  # moved by whole days, into what is kept
            days = (now_ms() - ms_of(right["time"])) // DAY
            right["time"] = rfc3339(ms_of(right["time"]) + days * DAY)
            moved = {"ts": lambda ms: ms + days * DAY, "time": lambda text: right["time"][:10] + text[10:]}
            sample = {key: moved.get(key, lambda same: same)(value) for key, value in sample.items()}
        if route == "http":
            stack.api.post("/samples", [{"vehicle_id": vehicle.id, **sample}], 200)
        else:
            vehicle.send_json(sample)
        wait_for(lambda: stack.api.get(vehicle.path).items() >= right.items(), case["file"])
