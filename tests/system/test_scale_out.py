"""Two servers on one broker and one database."""

import collections
import contextlib
import json
import re
from pathlib import Path

import pytest

from harness.fleet import QUICK, await_end, await_vehicles, simulated
from harness.ledger import Ride
from harness.programs import wait_for
from harness.receiver import Receiver
from harness.releases import model_file, upload
from harness.reports import HOUR, now_ms
from harness.stack import Stack, frozen

OVER_VOLTAGE, HOT_BANK = 1, 17
KNOWN_AND_ALLOWED = 7
STORED = "messages_stored_total"


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("pair")) as first:
        first.configure("[webhooks]\nallow_private = true\n")
        with first.second_server() as second:
            yield first, second


@pytest.fixture
def stack(pair):
    yield pair[0]
    pair[0].disconnect_vehicles()


@pytest.fixture
def second(pair):
    return pair[1]


def await_both_storing(*servers):
    for server in servers:
        before = server.api.metric(STORED)
        wait_for(lambda: server.api.metric(STORED) > before + 10, "each server to store reports")


def test_a_report_that_reaches_both_at_once_is_stored_once(stack, second):
    vehicle, start, count = stack.enroll(), now_ms() - 1000 * HOUR, 100
    names = ["messages_received_total", "ingest_failures_total"]
    before = [second.api.metric(name) for name in names]
    for sequence in range(1, count + 1):
        for _ in range(2):
            vehicle.send([{"current_a": sequence}], sequence=sequence, time_ms=start + sequence * HOUR)
    vehicle.wait_for(lambda: len(vehicle.stored) == 2 * count, "every acknowledgement")
    assert [second.api.metric(name) for name in names] == [before[0] + count, before[1]]
    assert [sample["current_a"] for sample in stack.api.items(vehicle.path + "/telemetry")] == list(range(1, count + 1))


def test_each_alert_opens_and_closes_once_with_one_call_for_each(stack, second):
    def tell(conditions):
        for vehicle in vehicles:
            for _ in range(10):
                vehicle.send([{"soc_pct": 80}], control_flags=KNOWN_AND_ALLOWED, conditions=conditions)
        for vehicle in vehicles:
            vehicle.wait_for(lambda: len(vehicle.stored) == 20 - 10 * bool(conditions), "its reports to be stored")

    vehicles = [stack.enroll() for _ in range(6)]
    stack.api.patch("/settings", {"alert_close_after_s": 0})
    with Receiver() as hook:
        stack.api.post("/webhooks", {"id": "chat", "url": hook.url})
        tell(1 << HOT_BANK | 1 << OVER_VOLTAGE)
        tell(0)
        wait_for(lambda: not stack.api.items("/alerts", open="true"), "the alerts to close")
        wait_for(lambda: stack.api.items("/webhooks")[0]["waiting"] == 0, "every delivery")
        stack.api.request("DELETE", "/webhooks/chat", 204)
    messages = [json.loads(body) for _, body in hook.calls]
    calls = collections.Counter((each["data"]["vehicle_id"], each["data"]["kind"], each["type"]) for each in messages)
    assert calls == {(vehicle.id, kind, type): 1 for vehicle in vehicles for kind in ("hot_bank", "over_voltage")
                     for type in ("alert.opened", "alert.closed")}
    assert len(second.api.items("/alerts")) == 2 * len(vehicles)


def test_killing_either_loses_no_report(stack, second):
    with Ride(stack) as one, Ride(stack) as other:
        for kill, revive, survivor in [(lambda: stack.kill("server"), stack.up, second),
                                       (second.kill, second.start, stack)]:
            await_both_storing(stack, second)
            kill()
            await_both_storing(survivor)
            revive()
        await_both_storing(stack, second)
        one.audit()
        other.audit()


def test_each_step_of_a_rollout_happens_once_though_a_server_is_killed(stack, second, kind):
    vehicles = [stack.enroll(battery_type=kind) for _ in range(4)]
    with simulated(vehicles):
        await_vehicles(stack, vehicles, online=True)
        model_id = upload(stack, model_file(stack), battery_type=kind)["id"]
        rollout = stack.api.post("/rollouts", {"model_id": model_id, **QUICK, "stages": [25, 50, 100], "answer_s": 60})
        wait_for(lambda: second.api.get(f"/rollouts/{rollout['id']}")["stage"] > 1, "the first stage to pass")
        stack.kill("server")
        ended = await_end(second, rollout)
        stack.up()
    assert ended.items() >= {"state": "completed", "running": 4}.items(), ended
    chosen = stack.api.items(f"/rollouts/{rollout['id']}/vehicles")
    assert sorted(each["stage"] for each in chosen) == [1, 2, 3, 3]
    assert sorted(re.findall(rf"rollout {rollout['id']}: passed stage (\d)", stack.log() + second.log())) == list("123")
    assert stack.sql("select count(*) from releases where rollout_id = %s", rollout["id"]) == [(1,)]
    for vehicle in vehicles:
        assert [event["kind"] for event in stack.api.items(vehicle.path + "/events")].count("model_installed") == 1


def test_a_server_that_hangs_in_a_transaction_does_not_hold_up_the_other_for_long(stack, second):
    vehicle = stack.enroll()
    blocked = "select pid from pg_stat_activity where application_name = 'ampherd ingest' and wait_event_type = 'Lock'"
    stack.kill("server")
    with contextlib.ExitStack() as hanging:
        with stack.holding("select from vehicles where id = %s for update", vehicle.id):
            vehicle.send([{"soc_pct": 1}])
            wait_for(lambda: stack.sql(blocked), "the second server to want the vehicle's row")
            hanging.enter_context(frozen(second.process.pid))
        stack.up()
        for _ in range(2):  # the broker gives one to each
            vehicle.send([{"soc_pct": 1}], sequence=1)
        vehicle.wait_for(lambda: vehicle.stored, "the first server to store it")
    vehicle.wait_for(lambda: len(vehicle.stored) == 3, "the second server to find it stored")
    assert len(stack.api.items(vehicle.path + "/telemetry")) == 1


def test_both_ends_of_each_database_connection_would_soon_notice_a_machine_that_has_vanished(stack):
    """Loopback cannot lose a peer, so this reads the kernel's keep-alive timers, which by default take two hours."""
    port = int(re.search(r":(\d+)/", stack.env["AMPHERD_DATABASE"])[1])
    keep_alive, ticks_per_s = "02", 100
    sockets = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:]]
    clients = dict(stack.sql("select client_port, pid from pg_stat_activity where application_name ~ '^ampherd'"))
    waits_s = []
    for _, local, remote, _, _, timer, *_ in sockets:
        ports = {int(end.partition(":")[2], 16) for end in (local, remote)}
        if port in ports and ports & clients.keys() and timer.startswith(keep_alive):
            waits_s.append(int(timer.partition(":")[2], 16) / ticks_per_s)
    assert len(waits_s) > len(clients) and max(waits_s) <= 30
