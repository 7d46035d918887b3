"""From a vehicle's message to the database: once each, and whatever its neighbours are."""

import json
import random
import re
import signal

import jsonschema

from harness.programs import ROOT, wait_for
from harness.reports import HOUR, MINUTE, SECOND, ms_of, now_ms, pack_report, rfc3339, wire

SAMPLE_SCHEMA = jsonschema.Draft202012Validator(json.loads((ROOT / "schema/sample.schema.json").read_text()))
INVALID = 'messages_rejected_total{reason="invalid"}'


def charges(stack, vehicle):
    return [sample["soc_pct"] for sample in stack.api.items(vehicle.path + "/telemetry")]


def await_charges(stack, vehicle, expected):
    wait_for(lambda: len(charges(stack, vehicle)) >= len(expected), f"{len(expected)} samples")
    assert charges(stack, vehicle) == expected


def test_a_report_comes_back_with_every_value_and_absent_ones_null(stack):
    vehicle, start = stack.enroll(), now_ms() - 5 * SECOND
    samples = [
        {"current_a": -1.25, "voltage_v": 7.401, "speed_kmh": 12.5, "soc_pct": 80.25, "soh_pct": 97.5, "range_km": 21.3,
         "bank_v": [3.7, 3.701], "bank_temp_c": [-5.5, 31.0]},
        {"current_a": 0, "voltage_v": None, "speed_kmh": None, "soc_pct": 80.2, "soh_pct": None, "range_km": None,
         "bank_v": [None, 3.69], "bank_temp_c": [20.0, None]},
    ]
    vehicle.report(samples, time_ms=start, lat_e7=523702160, lon_e7=-48951680, model_id="m-1", situation=2,
                   capacity_mah=12400)

    stored = stack.api.items(vehicle.path + "/telemetry")
    assert [{name: item[name] for name in samples[0]} for item in stored] == samples
    assert [item["time"] for item in stored] == [rfc3339(start), rfc3339(start + SECOND)]
    expected = {**samples[1], "online": True, "lat": 52.370216, "lon": -4.895168, "model_id": "m-1",
                "situation": "charging", "capacity_ah": 12.4, "pack_id": vehicle.id, "clock_corrected": False}
    assert stack.api.get(vehicle.path).items() >= expected.items()
    summary = "select sample_count, current_a, min_bank_v, max_temp_c, bank_mv from reports where vehicle_id = %s"
    assert stack.sql(summary, vehicle.id) == [(2, -0.625, 3.69, 31, [None, 3690])]


def test_reports_repeated_in_any_order_are_stored_once_and_acknowledged_each_time(stack):
    vehicle, start = stack.enroll(), now_ms() - HOUR
    sequences = list(range(1, 101)) * 3
    random.Random(1).shuffle(sequences)
    for sequence in sequences:
        vehicle.send([{"soc_pct": sequence}], sequence=sequence, time_ms=start + sequence * SECOND,
                     events=[{"kind": 1}])
    vehicle.wait_for(lambda: len(vehicle.stored) == len(sequences), "every acknowledgement")

    assert sorted(vehicle.stored) == sorted(sequences)
    assert charges(stack, vehicle) == list(range(1, 101))
    assert len(stack.api.items(vehicle.path + "/events")) == 100
    assert stack.api.get(vehicle.path)["soc_pct"] == 100


def test_runs_broken_by_gaps_other_streams_and_json_still_hold_each_report_once(stack):
    """Times are at random, as a bad clock's would be, so that the streams keep taking "latest" from each other."""
    vehicle, chance = stack.enroll(), random.Random(2)
    sent, last, stream, count = set(), {1: 0, 2: 0}, 1, 0
    for _ in range(600):
        stream = 3 - stream if chance.random() < 0.1 else stream
        step = chance.choices([1, 2, -chance.randrange(8)], weights=[6, 1, 3])[0]
        sequence = max(last[stream] + step, 1)
        last[stream] = max(last[stream], sequence)
        sent.add((stream, sequence))
        vehicle.send([{"soc_pct": 50}], stream=stream, sequence=sequence, time_ms=now_ms() - chance.randrange(SECOND))
        count += 1
        if chance.random() < 0.02:
            vehicle.send_json({"soc_pct": 50})
        if chance.random() < 0.2:
            vehicle.wait_for(lambda: len(vehicle.stored) == count, "the batch to end")
    vehicle.wait_for(lambda: len(vehicle.stored) == count, "every acknowledgement")

    rows = "select stream, sequence from reports where vehicle_id = %s and stream <> 0 order by 1, 2"
    assert stack.sql(rows, vehicle.id) == sorted(sent)
    assert stack.api.get(vehicle.path)["missing_reports"] == sum(last.values()) - len(sent)
    acks = [wire.Ack.FromString(payload) for topic, payload in vehicle.heard if topic == vehicle.topic("ack")]
    covered = {(ack.stream, each) for ack in acks if ack.run_last for each in range(ack.run_first, ack.run_last + 1)}
    assert covered and covered <= sent


def test_a_deferred_acknowledgement_comes_in_the_run_of_a_later_one(stack):
    vehicle = stack.enroll()
    for sequence in (1, 2, 4, 5):
        vehicle.send([{"soc_pct": 50}], sequence=sequence, defers_ack=True)
    wait_for(lambda: len(charges(stack, vehicle)) == 4, "them to be stored")
    vehicle.report([{"soc_pct": 50}], sequence=6)

    acks = [wire.Ack.FromString(payload) for topic, payload in vehicle.heard if topic == vehicle.topic("ack")]
    assert (acks[-1].stored, acks[-1].run_first, acks[-1].run_last) == ([6], 4, 6)
    assert not {4, 5} & set(vehicle.stored)


def test_gaps_in_each_stream_are_counted_until_they_are_filled(stack):
    vehicle = stack.enroll()
    for stream, sequence, missing in [(1, 5, 4), (1, 2, 3), (2, 2, 4), (1, 2, 4), (2, 1, 3)]:
        vehicle.report([{"soc_pct": 50}], stream=stream, sequence=sequence)
        assert stack.api.get(vehicle.path)["missing_reports"] == missing


def test_bad_reports_are_counted_and_their_neighbours_stored(stack):
    vehicle = stack.enroll()
    invalid, oversized = stack.api.metric(INVALID), stack.api.metric('messages_rejected_total{reason="oversized"}')
    vehicle.send([{"soc_pct": 1}])
    impossible = [vehicle.send([{"current_a": -3000}]), vehicle.send([{"soc_pct": 5}], sample_count=9),
                  vehicle.send([{"soc_pct": 5}], pack_id="a/b")]
    from_a_later_release = vehicle.send([{"soc_pct": 5}], format=2)
    for payload in [b"", b"\xff" * 40, pack_report([{"soc_pct": 5}]), b"x" * 100_000]:
        vehicle.publish(vehicle.topic("report"), payload)
    vehicle.report([{"soc_pct": 2}])

    assert charges(stack, vehicle) == [1, 2]
    assert vehicle.refused == impossible and from_a_later_release not in vehicle.stored
    assert stack.api.metric(INVALID) == invalid + 7
    assert stack.api.metric('messages_rejected_total{reason="oversized"}') == oversized + 1
    assert f"from {vehicle.id}: it has 100000 bytes" in stack.log()


def test_damaged_reports_never_upset_the_server(stack):
    vehicle, chance = stack.enroll(), random.Random(2)
    samples = [{"current_a": i, "bank_v": [3.5, 3.6], "soc_pct": 40} for i in range(5)]
    failures = stack.api.metric("ingest_failures_total")
    for sequence in range(1, 600):
        packed = bytearray(pack_report(samples, stream=7, sequence=sequence, boot=3, monotonic_ms=9, lat_e7=1, lon_e7=1,
                                       sent_monotonic_ms=9000, pack_id="damaged", events=[{"kind": 3, "detail": "é"}]))
        for _ in range(chance.randint(1, 2)):
            packed[chance.randrange(len(packed))] = chance.randrange(256)
        vehicle.publish(vehicle.topic("report"), packed)
    vehicle.report([{"soc_pct": 77}], sequence=10_000)

    assert 77 in charges(stack, vehicle) and stack.api.items(vehicle.path + "/events")
    assert stack.api.metric("ingest_failures_total") == failures
    assert stack.log().count(f"dropped a message from {vehicle.id}") <= 120


def test_a_report_that_the_database_refuses_does_not_fail_its_batch(stack):
    vehicle = stack.enroll()
    stack.sql(f"alter table events add constraint picky check (vehicle_id <> '{vehicle.id}')")
    try:
        for charge in range(1, 20):
            vehicle.send([{"soc_pct": charge}], events=[{"kind": 1}] if charge == 10 else [])
        vehicle.report([{"soc_pct": 20}])
    finally:
        stack.sql("alter table events drop constraint picky")
    assert sorted(vehicle.stored) == sorted(charges(stack, vehicle)) == [n for n in range(1, 21) if n != 10]


def test_a_json_sample_is_stored_like_a_report(stack):
    vehicle = stack.enroll()
    sample = {"time": rfc3339(now_ms() - MINUTE), "current_a": 4.5, "voltage_v": 36.12, "speed_kmh": 18, "soc_pct": 61,
              "soh_pct": 93, "range_km": 14.2, "bank_v": [3.61, None], "bank_temp_c": [25, 26.5], "lat": -33.8688,
              "lon": 151.2093, "pack_id": "json-pack", "model_id": "theirs", "situation": "climbing",
              "soc_sigma_pct": 1.5, "usable_wh": 250, "capacity_ah": 11.9, "resistance_ohm": 0.12, "odometer_km": 900,
              "discharge_limit_a": 20, "regen_limit_a": 2, "charge_limit_a": 3, "speed_limit_kmh": 15,
              "destination_left_km": 1.25}
    SAMPLE_SCHEMA.validate(sample)
    vehicle.send_json(b"\xef\xbb\xbf" + json.dumps({**sample, "id": "other", "rssi": -70}).encode() + b"\r\n")
    await_charges(stack, vehicle, [61])
    assert stack.api.get(vehicle.path).items() >= sample.items()


def test_the_topic_gives_a_report_its_origin_and_the_payload_cannot_claim_another(stack):
    vehicle, origin = stack.enroll(), "select origin from vehicles where id = %s"
    assert stack.sql(origin, vehicle.id) == [(None,)]
    vehicle.send_json({"time": rfc3339(now_ms() - MINUTE), "soc_pct": 1})
    await_charges(stack, vehicle, [1])
    assert stack.sql(origin, vehicle.id) == [(2,)]

    vehicle.send([{"soc_pct": 2}], origin=1)
    vehicle.report([{"soc_pct": 3}])
    assert charges(stack, vehicle) == [1, 3]
    assert stack.sql(origin, vehicle.id) == [(0,)]


def test_the_samples_schema_has_every_quantity_with_its_bounds():
    source = (ROOT / "common/wire/report.c").read_text()
    quantities = re.findall(r"{[A-Z]+\((\w+)\), \d, ([-\d.e]+)f?, ([-\d.e]+)f?,", source)
    assert len(quantities) >= 13
    for name, least, most in quantities:
        member = SAMPLE_SCHEMA.schema["properties"][name]
        bounds = member.get("items", member)
        assert (bounds["minimum"], bounds["maximum"]) == (float(least), float(most)), name


def test_json_samples_that_share_a_time_are_both_kept(stack):
    vehicle, time = stack.enroll(), rfc3339(now_ms())
    for charge in (30, 31):
        vehicle.send_json({"time": time, "soc_pct": charge})
    await_charges(stack, vehicle, [30, 31])


def test_bad_json_samples_are_logged_with_their_field_and_their_neighbours_stored(stack):
    stack.restart("server", signal.SIGTERM)  # for a log that has not used up its minute's lines
    vehicle = stack.enroll()
    against_the_schema = {
        "soc_pct: 101 is impossible": {"soc_pct": 101},
        "voltage_v: must be a number": {"voltage_v": "high"},
        "voltage_v: 0 is impossible": {"voltage_v": 0},
        "bank_v: a pack has at most 32": {"bank_v": [None] * 33},
        "bank_v: -1 is impossible": {"bank_v": [-1]},
        "lat: lat and lon": {"lat": 5},
        "time: must be RFC 3339": {"soc_pct": 5, "time": True},
        "pack_id: must be": {"pack_id": "a b"},
        "the JSON must be an object": [1],
    }
    others = {"it holds no measurement": '{"soc": 5}', "soc_pct: must be a number": '{"soc_pct": 1e999}',
              "the JSON is empty or cut short": '{"soc_pct": 5', "the JSON is not UTF-8": b"\xff\xfe{\0}\0"}
    assert not any(map(SAMPLE_SCHEMA.is_valid, against_the_schema.values()))
    vehicle.send_json({"soc_pct": 1})
    for sample in [*against_the_schema.values(), *others.values()]:
        vehicle.send_json(sample)
    vehicle.send_json({"soc_pct": 2})

    await_charges(stack, vehicle, [1, 2])
    wait_for(lambda: stack.api.metric(INVALID) == len(against_the_schema) + len(others), "each to be counted")
    for reason in [*against_the_schema, *others]:
        assert f"from {vehicle.id}: {reason}" in stack.log()


def test_nothing_is_acknowledged_or_lost_while_the_database_is_away(stack):
    vehicle = stack.enroll()
    vehicle.report([{"soc_pct": 1}], time_ms=now_ms() - SECOND)
    failures = stack.api.metric("ingest_failures_total")
    stack.kill("database")
    wait_for(lambda: not stack.api.is_ready(), "the server to notice")
    sent_at = now_ms()
    vehicle.send_json({"soc_pct": 2})
    waiting = vehicle.send([{"soc_pct": 3}], time_ms=now_ms() + SECOND)
    vehicle.wait_for(lambda: stack.api.metric("ingest_failures_total") >= failures + 2, "two attempts")
    assert waiting not in vehicle.stored
    assert stack.api.get("/healthz") == {"status": "ok"}
    stack.api.get("/vehicles", status=503)

    back_at = now_ms()
    stack.up()
    vehicle.wait_for(lambda: waiting in vehicle.stored, "its acknowledgement")
    assert charges(stack, vehicle) == [1, 2, 3]
    assert sent_at <= ms_of(stack.api.items(vehicle.path + "/telemetry")[1]["time"]) <= back_at


def test_a_report_sent_again_after_a_crash_is_known(stack):
    vehicle = stack.enroll()
    vehicle.report([{"soc_pct": 1}])
    stack.restart("server")
    vehicle.report([{"soc_pct": 1}], sequence=1)
    assert charges(stack, vehicle) == [1]
