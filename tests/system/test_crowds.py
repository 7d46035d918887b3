"""Many vehicles at once, and one that floods. Speeds are in tests/bench."""

import json

import pytest

from harness.load import Load, enrol_many
from harness.programs import RELEASE, SANITIZED, run, wait_for
from harness.receiver import Receiver
from harness.reports import PADDING, pack_report
from harness.stack import Stack

OVER_TEMPERATURE = 3
ALARM = {"events": [{"kind": OVER_TEMPERATURE, "value": 61}]}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """With one writer, so that the order of commits is the order of its queue."""
    with Stack(tmp_path_factory.mktemp("crowds"), bin=RELEASE) as running:
        running.configure("[database]\ningest_connections = 1\n[ingest]\nvehicle_burst_mib = 2\nvehicle_kib_per_s = 1\n"
                          "[webhooks]\nallow_private = true\n")
        yield running


def held_up(stack):
    return stack.holding("lock table reports in exclusive mode")


def stored(stack, prefix):
    """Rows, and different reports among them."""
    return stack.sql("select count(*), count(distinct (vehicle_id, stream, sequence)) from reports"
                     " where vehicle_id like %s", prefix + "-%")[0]


def send_alarm(stack, vehicle):
    """Returns once it is in the server's queue, behind all that the broker had before."""
    vehicle.send([{"soc_pct": 50}], **ALARM)
    oversized = 'messages_rejected_total{reason="oversized"}'
    before = stack.api.metric(oversized)
    vehicle.publish(vehicle.topic("report"), bytes(40_000))
    wait_for(lambda: stack.api.metric(oversized) > before, "the alarm to arrive")


def overtaken_by(stack, vehicle):
    """How many reports came before its last one, and were committed after it."""
    return stack.sql("select count(*) from reports r, (select received_at, xmin from reports where vehicle_id = %s"
                     " order by sequence desc limit 1) alarm"
                     " where r.received_at < alarm.received_at and age(r.xmin) < age(alarm.xmin)", vehicle.id)[0][0]


def test_a_thousand_clients_reconnect_with_backlogs_and_an_alarm_goes_ahead_of_them(stack):
    configs, burning = enrol_many(stack, 1000, "herd"), stack.enroll()
    with Receiver() as receiver, Load(configs, backlog=30, for_s=600, wait_s=300) as load:
        stack.api.post("/webhooks", {"id": "pager", "url": receiver.url, "least_severity": "critical"})
        with held_up(stack):
            wait_for(lambda: load.log().count("connected to") >= len(configs), "all to connect", seconds=300)
            stack.kill("broker")
        stack.up()
        with held_up(stack):
            wait_for(lambda: load.log().count("connected to") >= 2 * len(configs), "all to return", seconds=300)
            wait_for(lambda: stack.api.metric("ingest_queue_bytes") > 2e6, "their backlogs to queue")
            send_alarm(stack, burning)
        receiver.await_about(burning)
        outcome = load.stop()

    assert overtaken_by(stack, burning) > 0
    assert outcome["reports"] >= 30 * len(configs)
    assert stored(stack, "herd") == (outcome["reports"], outcome["reports"])


def test_a_flood_waits_behind_others_and_is_cut_to_its_quota(stack):
    flooder, quiet = stack.enroll(), stack.enroll()
    flood = 'messages_rejected_total{reason="flood"}'
    with held_up(stack):
        for _ in range(3000):
            flooder.send([{"soc_pct": 50}])
        quiet.send([{"soc_pct": 50}])
        for sequence in range(3001, 3101):
            report = pack_report([{}], stream=flooder.stream, sequence=sequence)
            flooder.publish(flooder.topic("report"), report + PADDING)
        wait_for(lambda: stack.api.metric(flood) >= 30, "the flood to be cut")
    quiet.wait_for(lambda: quiet.stored, "its acknowledgement")
    wait_for(lambda: stack.api.metric("ingest_queue_bytes") == 0, "the queue to empty")

    assert overtaken_by(stack, quiet) > 0
    assert f"dropped a message from {flooder.id}: it sends more than ingest.vehicle_kib_per_s allows" in stack.log()
    kept = [row[0] for row in stack.sql("select sequence from reports where vehicle_id = %s order by 1", flooder.id)]
    flooder.wait_for(lambda: len(flooder.stored) >= len(kept), "its acknowledgements")
    assert sorted(flooder.stored) == kept and not flooder.refused


def test_a_load_says_when_reports_went_unacknowledged(stack):
    configs = enrol_many(stack, 3, "few")
    with Load(configs, bin=SANITIZED, every_s=0.1, for_s=2) as load:
        outcome = load.finish()
    assert stored(stack, "few") == (outcome["stored"], outcome["reports"]) and outcome["reports"] >= 3

    stack.server("revoke", "few-00000")
    done = run("sim", "load", "--backlog=2", "--for-s=0", "--wait-s=0.5", configs[0], status=1, bin=RELEASE)
    assert json.loads(done.stdout)["stored"] == 0 and "2 reports were not acknowledged" in done.stderr
