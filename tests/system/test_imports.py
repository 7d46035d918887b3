"""Importing history, by the command and over HTTP."""

import datetime
import random
import signal

import pytest

from harness.boxes import Box
from harness.imports import ended, export, imported, upload
from harness.programs import wait_for
from harness.receiver import Receiver
from harness.reports import DAY, HOUR, MINUTE, SECOND, ms_of, now_ms, rfc3339
from harness.stack import Stack

NOON = now_ms() // DAY * DAY - 2 * DAY + 12 * HOUR


def counts(result):
    return [result[key] for key in ("state", "rows", "stored", "duplicates", "skipped")]


def test_an_export_of_many_vehicles_is_stored_once_in_any_order_and_leaves_live_state_alone(stack):
    boxes = [Box(stack) for _ in range(3)]
    boxes[0].send({"soc_pct": 11, "lat": 1, "lon": 2})
    rows = [f"{box.id},{rfc3339(NOON + i * MINUTE)},{90 - i},{40 - i / 10},48.1,11.5,{100 + i},P-{box.id}"
            for i in range(20) for box in boxes]
    header = "Vehicle ID,Timestamp,Battery (%),Voltage (V),Latitude,Longitude,Odometer (km),Battery ID\n"
    first = imported(stack, header + "\n".join(reversed(rows[:45])) + "\n")
    assert counts(first) == ["done", 45, 45, 0, 0]
    random.Random(1).shuffle(rows)
    again = imported(stack, header + "\n".join(rows) + "\n", name="again.csv")
    assert counts(again) == ["done", 60, 15, 45, 0]
    summary = again["summary"]
    assert (summary["vehicles"], ms_of(summary["from"]), ms_of(summary["to"])) == (3, NOON, NOON + 19 * MINUTE)

    samples = boxes[1].items("/telemetry")
    assert [ms_of(each["time"]) for each in samples] == [NOON + i * MINUTE for i in range(20)]
    assert [each["voltage_v"] for each in samples] == pytest.approx([40 - i / 10 for i in range(20)])
    assert (samples[0]["soc_pct"], samples[0]["pack_id"]) == (90, f"P-{boxes[1].id}")
    assert [boxes[0].get()[key] for key in ("reported_soc_pct", "lat")] == [11, 1]
    assert [boxes[1].get()[key] for key in ("online", "last_seen", "lat")] == [False, None, None]
    assert stack.api.csv("/imports")[0]["name"] == "again.csv"
    assert stack.sql("select start from import_chunks") == []


def test_the_summary_says_what_was_skipped_and_why(stack):
    box = Box(stack, device_id="861000000000001")
    at = [rfc3339(NOON + i * SECOND) for i in range(6)]
    result = imported(stack, "IMEI;time;soc;voltage;Fahrer\xe4\n".encode("latin-1") + (
        f"861 000 000 000 001;{at[0]};50;36,5;a\n861000000000001.0;{at[1]};oops;36,4;a\n"
        f"861000000000001;soon;50;36,5;a\n"
        f"999;{at[2]};50;36,5;a\n8,61E+14;{at[3]};50;36,5;a\n861000000000001;2099-01-01T00:00:00Z;50;36,5;a\n"
        f"861000000000001;{at[4]};0;0;a\n").encode())
    assert counts(result) == ["done", 7, 2, 0, 5]
    examples = {skip["example"].split(":")[1]: skip["reason"] for skip in result["summary"]["skips"]}
    for line, words in ("4", "time"), ("5", "not enrolled"), ("6", "as text"), ("7", "until now"), ("8", "no measure"):
        assert words in examples[line]
    assert "left out the columns 'Fahrer?'" in " ".join(result["summary"]["notes"])
    assert [each["voltage_v"] for each in box.items("/telemetry")] == [36.5, 36.4]


def test_the_summary_lists_packs_with_alarms_in_the_imported_period_the_gravest_first(stack):
    box = Box(stack)
    id = imported(stack, export([box.id], NOON, 60))["id"]
    too_hot, full, imbalance = 3, 10, 12
    for pack, kind, second in ("a", imbalance, 1), ("b", too_hot, 2), ("b", too_hot, 3), ("c", full, 4), ("d", 3, 99):
        stack.sql("insert into events (vehicle_id, time, received_at, pack_id, kind, cleared)"
                  " values (%s, %s, now(), %s, %s, false)", box.id, rfc3339(NOON + second * SECOND), pack, kind)
    assert stack.api.get(f"/imports/{id}")["summary"]["packs"] == [
        {"id": "b", "reasons": [{"kind": "over_temperature", "amount": 2, "unit": "times"}]},
        {"id": "a", "reasons": [{"kind": "imbalance", "amount": 1, "unit": "times"}]}]


@pytest.fixture(scope="module")
def hooked(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack")) as stack:
        stack.configure("[webhooks]\nallow_private = true\n")
        yield stack


@pytest.mark.parametrize("age_days", [0, 400], ids=["just now", "older than retention"])
def test_history_feeds_its_packs_record_once_and_calls_no_webhook(hooked, tmp_path, age_days):
    stack = hooked
    hot, cool, live = Box(stack), Box(stack), Box(stack)
    start_ms = now_ms() - age_days * DAY - 10 * MINUTE
    log = tmp_path / "export.csv"
    log.write_text("vehicle_id,time,current_a,voltage_v,temp_c,pack_id\n" + "".join(
        f"{box.id},{rfc3339(start_ms + 10 * i * SECOND)},6,{39 - i / 100},{temp_c},P-{box.id}\n"
        for i in range(61) for box, temp_c in ((hot, 75), (cool, 25))))

    def discharged_ah():
        return sum(day["discharged_ah"] for day in stack.api.items(f"/packs/P-{hot.id}/history"))

    with Receiver() as receiver:
        hook = stack.api.post("/webhooks", {"id": "imports", "url": receiver.url})
        said = stack.server("import", log).stdout
        assert "122 stored" in said and "Packs that need a look" in said and f"P-{cool.id}" not in said
        assert f"P-{hot.id}:" in said
        assert wait_for(discharged_ah, "the pack's history") == pytest.approx(1, abs=0.05)
        assert "0 stored, 122 already there" in stack.server("import", log).stdout
        assert discharged_ah() == pytest.approx(1, abs=0.05)

        live.send({"temp_c": 95, "voltage_v": 39})
        wait_for(lambda: any(live.id.encode() in body for _, body in receiver.calls), "a live alert's webhook")
        stack.api.request("DELETE", f"/webhooks/{hook['id']}", 204)
        assert not [body for _, body in receiver.calls if f'"{hot.id}"'.encode() in body]
    assert hot.get()["soc_pct"] is None and stack.api.items("/alerts", vehicle_id=hot.id, open="true") == []


def test_the_command_enrols_vehicles_and_reads_local_times(stack, tmp_path):
    (tmp_path / "a.csv").write_text("Scooter;Datum;Uhrzeit;Akku %\nimp-1;15.01.2024;13:00;50\n", "utf-16")
    (tmp_path / "b.csv").write_text("scooter,time,soc\nimp-1,07/15/2024 2:00:00 PM,40\nimp-2,07/15/2024 1:00 PM,9\n")
    words = ["import", tmp_path / "a.csv", tmp_path / "b.csv", "--no-wait", "--zone", "Europe/Berlin"]
    assert "not enrolled" in stack.server(*words, status=1).stderr
    said = stack.server(*words, "--battery-type", stack.battery_type()).stdout
    assert "Read 3 rows: 3 stored, 0 already there, 0 skipped." in said
    assert "Vehicles: 2, from 2024-01-15T12:00:00.000Z to 2024-07-15T12:00:00.000Z." in said
    assert stack.api.get("/vehicles/imp-2")["link"] == "box"

    # Retention drops such old rows, and they still do not count twice.
    stack.sql("delete from box_inbox where vehicle_id like 'imp-%'; delete from reports where vehicle_id like 'imp-%'")
    again = stack.server(*words).stdout
    assert "0 stored, 3 already there" in again and "Vehicles: 2, from 2024-01-15" in again


def test_old_rows_that_name_a_vehicle_in_two_ways_are_all_stored(stack):
    box = Box(stack, device_id="861000000000002")
    names = [f"{box.id},", ",861000000000002"]
    rows = "".join(f"{names[i % 2]},{NOON - 400 * DAY + i * SECOND},50\n" for i in range(9000))
    assert counts(imported(stack, "vehicle,imei,timestamp,soc\n" + rows)) == ["done", 9000, 9000, 0, 0]


def test_a_log_with_no_dates_or_vehicle_is_told_them(stack):
    box, other = Box(stack), Box(stack)
    log = "time_s,current_a,voltage_v\n5,1,40\n6.5,2,39.9\n"
    assert "--vehicle" in imported(stack, log)["detail"]
    assert "--start" in imported(stack, log, vehicle_id=box.id)["detail"]
    assert imported(stack, log, vehicle_id=box.id, start=rfc3339(NOON))["stored"] == 2
    assert [(ms_of(each["time"]) - NOON, each["current_a"]) for each in box.items("/telemetry")] == [(0, 1), (1500, 2)]
    both = export([box.id, other.id], NOON + HOUR, 2)
    assert counts(imported(stack, both, vehicle_id=box.id)) == ["done", 4, 2, 0, 2]


def test_dates_that_could_be_either_are_not_guessed(stack):
    log = f"vehicle,when,soc\n{Box(stack).id},03/04/2024 10:00,50\n"
    assert "--date-order" in imported(stack, log, column="date=when")["detail"]
    since = imported(stack, log, column="date=when; pack=none", date_order="mdy")["summary"]["from"]
    assert datetime.date.fromisoformat(since[:10]) == datetime.date(2024, 3, 4)


def test_a_bad_request_is_refused_at_once(stack):
    for field, value in ("vehicle_id", "nobody"), ("zone", "Mars"), ("unit", "soc=V"), ("battery_type", "none"):
        assert upload(stack.api, "x", 400, **{field: value})["field"] == field
    assert "empty" in upload(stack.api, "", 400)["detail"]
    upload(stack.client("viewer"), "x", 403)
    upload(stack.client("operator"), "x", 403, battery_type=stack.battery_type())
    stack.api.get("/imports/999999", 404)
    assert "workbook" in imported(stack, b"PK\3\4" + bytes(100))["detail"]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_an_upload_outlives_its_server(stack, how):
    boxes = [Box(stack) for _ in range(3)]
    with stack.holding("select from vehicles where id = %s for update", boxes[-1].id):
        id = upload(stack.api, export([box.id for box in boxes], NOON, 9000))["id"]
        wait_for(lambda: stack.api.get(f"/imports/{id}")["stored"] == 16000, "the first two boxes' rows")
        stack.kill("server", how)
    stack.mend()
    assert counts(ended(stack, id)) == ["done", 27000, 27000, 0, 0]
    assert len(stack.api.csv(boxes[-1].path + "/telemetry")) == 9000
