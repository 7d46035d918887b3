"""Links that stall, drop and half-close, and a vehicle that is out of reach for a day."""

import contextlib
import re
import signal
from types import SimpleNamespace

import pytest

from harness.ledger import Ride
from harness.programs import RELEASE, faked_clock, wait_for
from harness.receiver import Receiver
from harness.relay import DOWN, UP, Relay
from harness.stack import Stack


@pytest.fixture(scope="module")
def relayed(tmp_path_factory):
    """A stack whose server reaches its broker and its database through relays."""
    with Stack(tmp_path_factory.mktemp("links")) as stack:
        config = stack.config.read_text()
        database_port, broker_port = map(int, re.findall(r"127\.0\.0\.1:(\d+)", config))
        with Relay(database_port) as database, Relay(broker_port) as broker:
            config = config.replace(f":{database_port}/", f":{database.port}/")
            direct = f":{broker.port}\nvehicle_url = ssl://127.0.0.1:{broker_port}\n"
            stack.config.write_text(config.replace(f":{broker_port}\n", direct))
            stack.configure("[webhooks]\nallow_private = true\n")
            yield SimpleNamespace(stack=stack, database=database, broker=broker, broker_port=broker_port)
            stack.kill("server", signal.SIGTERM)


@pytest.fixture
def radio(relayed):
    """A vehicle's link to the broker."""
    with Relay(relayed.broker_port) as relay:
        yield relay


def stall_drop_and_half_close(link, ride):
    ride.await_flow()
    with link.stalled():
        ride.await_backlog()
    ride.await_flow()
    for fault in (link.drop, link.half_close):
        connections = link.connection_count
        with link.stalled():  # so that the fault finds something on its way
            ride.await_backlog(ride.waiting() + 5)
            fault()
        wait_for(lambda: link.connection_count > connections and ride.stack.api.is_ready(), "a new connection")
        ride.await_flow()


def test_a_vehicles_link_that_stalls_drops_and_half_closes_loses_nothing(relayed, radio):
    with Ride(relayed.stack, via=radio) as ride:
        stall_drop_and_half_close(radio, ride)
        ride.audit()


@pytest.mark.parametrize("part", ["broker", "database"])
def test_a_servers_link_that_stalls_drops_and_half_closes_loses_nothing(relayed, part):
    with Ride(relayed.stack) as ride:
        stall_drop_and_half_close(getattr(relayed, part), ride)
        ride.audit()


@pytest.mark.parametrize("lost", [[DOWN], [UP, DOWN]], ids=["acknowledgements", "everything"])
def test_a_vehicle_gives_up_a_link_that_silently_loses(relayed, radio, lost):
    """Its clocks run fast, since its patience is most of a minute."""
    with Ride(relayed.stack, speed=10, via=radio, bin=RELEASE, env=faked_clock("+0 x15", monotonic_too=True)) as ride:
        ride.await_flow()
        connections = radio.connection_count
        radio.lose(*lost)
        wait_for(lambda: radio.connection_count > connections, "a new connection")
        ride.await_flow()
        ride.audit(true_clock=False)


def test_after_a_day_offline_the_present_comes_first_and_the_past_stays_history(relayed, radio):
    """It rode all day, and its pack was too cold for a while in the middle of each hour."""
    stack, hours, shown = relayed.stack, 24, set()

    def temp_c(second):
        return min(-25, max(-33, abs(second % 3600 - 1800) / 100 - 36))

    def is_delivered():
        has_ended = ride.process.poll() is not None
        shown.add(stack.api.get(ride.path)["time"])
        return has_ended

    ride = Ride(stack, hours * 3600, speed=0, step_s=60, via=radio, temp_c=temp_c)
    with Receiver() as hook, contextlib.ExitStack() as running:
        stack.api.post("/webhooks", {"id": "chat", "url": hook.url})
        with radio.stalled():
            running.enter_context(ride)
            ride.await_backlog(hours * 60)
        wait_for(is_delivered, "the day to be delivered", seconds=180, pause=0.05)
        ride.finish()
        wait_for(lambda: not stack.api.items("/alerts", vehicle_id=ride.vehicle.id, kind="under_temperature",
                                             open="true"), "the history to close")
        assert stack.api.items("/webhooks")[0]["waiting"] == 0 and not hook.about(ride.vehicle, "under_temperature")

    samples = ride.audit()
    assert shown - {None} == {samples[-1]["time"]}
    cold = [event["time"] for event in stack.api.items(ride.path + "/events") if event["kind"] == "under_temperature"]
    alerts = stack.api.items("/alerts", vehicle_id=ride.vehicle.id, kind="under_temperature")
    assert len(alerts) == hours and all(alert["late"] for alert in alerts)
    assert [time for alert in alerts for time in (alert["closed_at"], alert["opened_at"])] == cold
