"""A database that is slow, full or refuses writes, and a vehicle's spool that is corrupt."""

import contextlib
import os
import sqlite3

import pytest

from harness.agent import play, write_log
from harness.ledger import Ride
from harness.programs import memory_mib, run, wait_for
from harness.relay import Relay
from harness.reports import PADDING, pack_report
from harness.stack import Stack, frozen


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """The sanitizer may not hold on to freed memory here, or it would hide the server's own use."""
    with Stack(tmp_path_factory.mktemp("storage"), env={**os.environ, "ASAN_OPTIONS": "quarantine_size_mb=1"}) as own:
        yield own


def locked(stack):
    """As by a careless VACUUM FULL. Everything else about the database is well."""
    return stack.holding("lock table reports in exclusive mode")


def hung(stack):
    return frozen(stack.pid("database"))


@contextlib.contextmanager
def full(stack):
    """No disk is filled: a trigger raises the error that PostgreSQL gives for that."""
    stack.sql("create function no_space() returns trigger language plpgsql as"
              " $$ begin raise disk_full using message = 'could not extend file: No space left on device'; end $$;"
              " create trigger no_space before insert on reports for each statement execute function no_space()")
    try:
        yield
    finally:
        stack.sql("drop function no_space cascade")


@contextlib.contextmanager
def read_only(stack):
    """As after a fail-over to a standby."""
    setting = "begin read write; alter database ampherd set default_transaction_read_only = {}; commit"
    stack.sql(setting.format("on"))
    try:
        stack.sql("select pg_terminate_backend(pid, 5000) from pg_stat_activity where application_name ~ '^ampherd'")
        yield
    finally:
        stack.sql(setting.format("off"))


@pytest.mark.parametrize("fault, complaint", [(locked, "not taking reports"), (hung, "cannot be reached"),
                                              (full, "not taking reports"), (read_only, "not taking reports")])
def test_a_failing_database_shows_in_readyz_and_nothing_is_acknowledged_until_it_recovers(stack, fault, complaint):
    vehicle = stack.enroll()
    vehicle.connect()
    with Ride(stack) as ride:
        ride.await_flow()
        with fault(stack):
            vehicle.send([{"soc_pct": 1}])
            # Well before the statement's own time-out would tell.
            wait_for(lambda: complaint in stack.api.request("GET", "/readyz").text, "the server to say so", seconds=25)
            assert stack.api.get("/healthz") == {"status": "ok"}
            ride.await_backlog()
            vehicle.subscribe(vehicle.topic("ack"))  # a round trip, which any acknowledgement would precede
            assert not vehicle.stored
        vehicle.wait_for(lambda: vehicle.stored == [1], "its acknowledgement")
        wait_for(stack.api.is_ready, "the server to be ready")
        ride.await_flow()
        ride.audit()
    stack.api.patch(vehicle.path + "/orders", {"speed_cap_kmh": 12})
    vehicle.wait_for(lambda: vehicle.topic("orders") in dict(vehicle.heard), "the periodic jobs to work again")


def test_reports_that_pile_up_before_a_stuck_database_take_bounded_memory(stack):
    """Each is padded, and 96 MB of them are sent."""
    vehicles = [stack.enroll() for _ in range(8)]
    for vehicle in vehicles:
        vehicle.connect()
        vehicle.client.unsubscribe(vehicle.topic("#"))  # or each would be sent its own reports back
        vehicle.subscribe(vehicle.topic("ack"))
    received = stack.api.metric("messages_received_total")
    before = memory_mib(stack.pid("server"), "VmHWM")
    with locked(stack):
        for sequence in range(1, 401):
            for vehicle in vehicles:
                report = pack_report([{"current_a": sequence / 10}], stream=vehicle.stream, sequence=sequence)
                vehicle.publish(vehicle.topic("report"), report + PADDING)
            received += len(vehicles)
            if sequence % 50 == 0:  # or the broker would be the one to drop them
                wait_for(lambda: stack.api.metric("messages_received_total") >= received, "them to arrive")
        assert memory_mib(stack.pid("server"), "VmHWM") - before < 48
        assert not any(vehicle.stored for vehicle in vehicles)

    wait_for(lambda: stack.api.metric("ingest_queue_bytes") == 0, "the queue to empty")
    for vehicle in vehicles:
        wait_for(lambda: stack.api.get(vehicle.path)["time"], "its first reports")
        served = [round(sample["current_a"] * 10) for sample in stack.api.items(vehicle.path + "/telemetry")]
        vehicle.wait_for(lambda: len(vehicle.stored) >= len(served), "its acknowledgements")
        assert sorted(vehicle.stored) == sorted(served) and len(served) < 400


@pytest.fixture
def stranded(stack):
    """A ride that was cut short with no link, which is back now. Gives it and its spool."""
    with Relay(stack.enroll().port) as radio:
        with radio.stalled(), Ride(stack, via=radio) as ride:
            ride.await_backlog()
            ride.stop()
        yield ride, ride.vehicle.folder / "state/spool.db"


def ride_on(stack, ride, tmp_path):
    """Returns what the operator is then told."""
    play(ride.vehicle, write_log(tmp_path / "next.csv", [{"current_a": 7, "voltage_v": 3.6}] * 3))
    assert stack.api.get(ride.path)["current_a"] == 7
    [alert] = stack.api.items("/alerts", vehicle_id=ride.vehicle.id, kind="storage_fault")
    return alert["detail"]


@pytest.mark.parametrize("start", [0, 4096], ids=["its head", "its pages"])
def test_a_corrupt_spool_is_set_aside_and_raises_an_alert(stack, stranded, tmp_path, start):
    ride, spool = stranded
    content = spool.read_bytes()
    damaged = content[:start] + b"\xa5" * (len(content) - start)
    spool.write_bytes(damaged)
    assert "was corrupt, and is set aside" in ride_on(stack, ride, tmp_path)
    assert spool.with_name("spool.db.corrupt").read_bytes()[100:] == damaged[100:]


def test_reports_that_rot_in_a_sound_spool_are_counted_and_neither_stored_nor_in_the_way(stack, stranded, tmp_path):
    ride, spool = stranded
    with contextlib.closing(sqlite3.connect(spool)) as file, file:
        rows = file.execute("select id, packed from reports order by id").fetchall()
        for at, (id, packed) in enumerate(rows[:20]):
            rotten = packed[:3 * at] + bytes([packed[3 * at] ^ 4]) + packed[3 * at + 1:]
            file.execute("update reports set packed = ? where id = ?", (rotten, id))
    run("agent", "run", "--config", ride.config, timeout=60)

    stored = stack.sql("select sequence from reports where vehicle_id = %s order by 1", ride.vehicle.id)
    assert stored == [(sequence,) for sequence in range(21, len(rows) + 1)]
    assert "damaged" in ride_on(stack, ride, tmp_path)
    events = stack.api.items(ride.path + "/events")
    assert sum(event["value"] for event in events if event["kind"] == "reports_dropped") == 20
