"""Models on their way to real agents."""

import contextlib
import json
import os
import re
import signal
import subprocess
from types import SimpleNamespace

import pytest

from harness.agent import Agent, play, write_log
from harness.fleet import QUICK, await_end, await_vehicles, simulated
from harness.programs import RELEASE, faked_clock, wait_for
from harness.releases import model_file, release, server_seed, upload
from harness.vehicle import Vehicle


@pytest.fixture
def parked(tmp_path):
    """A log of a short stand."""
    return write_log(tmp_path / "parked.csv", [{"current_a": 0, "voltage_v": 38, "temp_c": 20}] * 5)


def start(stack, kind, loss_scale=1, **plan):
    model_id = upload(stack, model_file(stack, loss_scale), battery_type=kind)["id"]
    return stack.api.post("/rollouts", {"model_id": model_id, **QUICK, **plan})


def told(stack, vehicle, *kinds):
    """The newest first."""
    return [event for event in stack.api.items(vehicle.path + "/events") if event["kind"] in kinds]


def test_an_upload_reaches_every_vehicle_though_one_is_offline_at_the_start(stack, kind):
    *present, absent = [stack.enroll(battery_type=kind) for _ in range(4)]
    with simulated([absent]):
        await_vehicles(stack, [absent], online=True)
    with simulated(present):
        await_vehicles(stack, present, online=True)
        rollout = await_end(stack, start(stack, kind))
    assert rollout.items() >= {"state": "completed", "vehicles": 4, "wanted": 4, "running": 3}.items(), rollout
    assert stack.api.get(absent.path).items() >= {"model_id": "default-nmc", "update_state": "pending"}.items()

    latecomers = [absent, stack.enroll(battery_type=kind)]
    with simulated(latecomers):
        await_vehicles(stack, latecomers, model_id=rollout["model_id"])
        assert stack.api.get(f"/rollouts/{rollout['id']}")["running"] == 5
        stack.api.post(f"/rollouts/{rollout['id']}/rollback", None, 200)
        await_vehicles(stack, latecomers, model_id="default-nmc", update_state="running")


def test_a_bad_model_stops_at_the_first_stage_and_is_rolled_back(stack, kind):
    vehicles = [stack.enroll(battery_type=kind) for _ in range(3)]
    with simulated(vehicles):
        await_vehicles(stack, vehicles, online=True)
        rollout = await_end(stack, start(stack, kind, loss_scale=30, patience_s=1e6))
        assert (rollout["state"], rollout["stage"]) == ("rolled_back", 1)
        (canary,) = stack.api.items(f"/rollouts/{rollout['id']}/vehicles")
        assert canary["state"] in ("refused", "reverted")
        assert re.search(r"erred by [\d.]+ mV a cell, against [\d.]+ mV for default-nmc", canary["problem"])
        assert canary["problem"] in rollout["reason"]
        chosen = [vehicle for vehicle in vehicles if vehicle.id == canary["id"]]
        await_vehicles(stack, chosen, model_id="default-nmc", wanted_model_id="default-nmc", update_state="running")
    assert [bool(told(stack, vehicle, "model_in_shadow")) for vehicle in vehicles].count(True) == 1


def as_server(stack, vehicle):
    """A client of the test's broker that may publish to vehicles, under the certificate of a fourth server."""
    folder = stack.dir / "fourth"
    if not folder.exists():
        folder.mkdir()
        config = stack.dir / "fourth.conf"
        config.write_text(stack.config.read_text().replace("keys/server-", "fourth/").replace("directory = broker", ""))
        subprocess.run([stack.bin / "ampherd-server", "init", "--config", config, "--server-number", "4"], check=True)
        (folder / "ca.pem").write_bytes((vehicle.folder / "ca.pem").read_bytes())
    (folder / "agent.conf").write_text(vehicle.config.read_text())
    return Vehicle(folder)


@pytest.fixture
def target(stack, kind, tmp_path):
    """A parked vehicle, its agent's flags, and a way to send it messages."""
    vehicle = stack.enroll(battery_type=kind)
    log = write_log(tmp_path / "stand.csv", [{"current_a": 0, "voltage_v": 38, "temp_c": 20}] * 30000)
    sender = as_server(stack, vehicle)

    def signed(file, counter, **header):
        model_id = header.pop("model_id", None) or upload(stack, file)["id"]
        return model_id, release(stack, file, **{"battery_type": kind, **header}, counter=counter, model_id=model_id)

    def send(message):
        sender.publish(vehicle.topic("release"), message)

    yield SimpleNamespace(vehicle=vehicle, flags=[f"--source=log:{log}", "--speed=200"], signed=signed, send=send)
    sender.disconnect()


def test_each_unsound_release_is_refused_with_its_reason(stack, target):
    vehicle = target.vehicle
    _, older = target.signed(model_file(stack), 10)
    good_id, good = target.signed(model_file(stack), 20)
    file = model_file(stack)
    new_id, new = target.signed(file, 30)
    infinite = re.sub(rb'"span_spread": [^,]+', b'"span_spread": 1e999', file)
    unsound = [
        ("signature is wrong", new.replace(b'"span": 0.9', b'"span": 0.8')),
        ("signature is wrong", older.replace(b'"counter": 10', b'"counter": 40')),
        ("signature is wrong", target.signed(file, 30, model_id=new_id, seed=os.urandom(32))[1]),
        ("cut short", new[:-1000]),
        ("cut short", new[:100]),
        ("the limit is", new + bytes(400_000)),
        ("replayed: release 10 is older than 20", older),
        ("replayed: this vehicle has had release 20", good),
        ("for battery type moped", target.signed(file, 30, model_id=new_id, battery_type="moped")[1]),
        ("for lfp cells", target.signed(json.dumps(stack.api.get("/models/default-lfp/file")).encode(), 30)[1]),
        (f"{new_id}: .*(number|finite|range)", target.signed(infinite, 30, model_id=new_id)[1]),
        (f"{new_id}: .*(number|finite|NaN)", target.signed(infinite.replace(b"1e999", b"NaN"), 30, model_id=new_id)[1]),
    ]
    with Agent(vehicle.config, *target.flags):
        await_vehicles(stack, [vehicle], online=True)
        target.send(good)
        await_vehicles(stack, [vehicle], model_id=good_id)
        for count, (reason, message) in enumerate(unsound):
            target.send(message)
            refusals = wait_for(lambda: told(stack, vehicle, "model_refused", "model_repeated")[::-1][count:], reason)
            assert re.search(reason, refusals[0]["detail"])
        assert stack.api.get(vehicle.path)["model_id"] == good_id
        target.send(new)
        await_vehicles(stack, [vehicle], model_id=new_id)


@contextlib.contextmanager
def killed_at(pid, call, nth):
    command = ["strace", "-f", "-o/dev/null", f"-etrace={call}", f"-einject={call}:signal=KILL:when={nth}", f"-p{pid}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as tracer:
        try:
            assert b"attached" in tracer.stderr.readline()
            yield
        finally:
            # strace can wait for ever to let go of a process whose threads are dying.
            tracer.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                tracer.wait(5)
            tracer.kill()


def test_a_kill_at_any_point_of_an_install_leaves_a_working_model(stack, target):
    """strace kills it at each call in turn that changes the disk, but only at some of SQLite's many writes."""
    vehicle, running = target.vehicle, "default-nmc"
    counters, killed_on = iter(range(1, 1000)), set()

    def await_link():
        wait_for(lambda: (status := agent.status()).get("model_id") and status["link"]["connected"], "a link")
        return agent.status()

    with Agent(vehicle.config, *target.flags, bin=RELEASE) as agent:
        await_link()
        for call in ("fchmod", "fsync", "rename", "pwrite64", "fdatasync"):
            for nth in range(1, 1000, 7 if call == "pwrite64" else 1):
                new_id, message = target.signed(model_file(stack), next(counters))
                with killed_at(agent.process.pid, call, nth):
                    target.send(message)
                    wait_for(
                        lambda: agent.process.poll() or stack.api.get(vehicle.path)["model_id"] == new_id, "its end"
                    )
                if agent.live_status(vehicle.id):
                    running = new_id
                    break
                assert agent.process.wait(30) == -signal.SIGKILL
                agent.start()
                status = await_link()
                assert status["model_id"] in (running, new_id) and 0 < status["soc_pct"] < 100
                killed_on.add(call)
                target.send(message)
                await_vehicles(stack, [vehicle], model_id=new_id)
                running = new_id
    assert {"fsync", "rename", "pwrite64"} <= killed_on
    assert not told(stack, vehicle, "model_lost", "model_refused")
    assert len(list((vehicle.folder / "state/models").iterdir())) <= 4


def play_until(stack, vehicle, log, **expected):
    def played():
        play(vehicle, log)
        return expected.items() <= stack.api.get(vehicle.path).items()

    wait_for(played, f"{vehicle.id} to have {expected}")


def test_an_agent_that_plays_logs_gets_its_model_and_gets_it_again_if_the_file_rots(stack, kind, parked):
    vehicle = stack.enroll(battery_type=kind)
    play(vehicle, parked)
    rollout = start(stack, kind, patience_s=1e6, answer_s=60)
    play_until(stack, vehicle, parked, model_id=rollout["model_id"])

    file = vehicle.folder / f"state/models/{rollout['model_id']}.json"
    file.write_bytes(file.read_bytes().replace(b'"span": 0.9', b'"span": 0.8'))
    play_until(stack, vehicle, parked, model_id=rollout["model_id"])
    assert rollout["model_id"] in told(stack, vehicle, "model_lost")[0]["detail"]
    stack.api.post(f"/rollouts/{rollout['id']}/abort", None, 200)


def test_a_1970_clock_blocks_nothing(stack, kind, target):
    with Agent(target.vehicle.config, *target.flags, bin=RELEASE, env=faked_clock("@1970-01-02 00:00:00")):
        await_vehicles(stack, [target.vehicle], online=True, clock_corrected=True)
        rollout = await_end(stack, start(stack, kind, patience_s=0))
    assert (rollout["state"], rollout["running"]) == ("completed", 1)


def test_a_vehicle_follows_the_rotations_that_it_missed_and_then_refuses_the_old_key(own_stack, parked):
    stack = own_stack
    vehicle = stack.enroll()
    play(vehicle, parked)
    old_seed = server_seed(stack)
    for _ in range(3):
        stack.server("rotate-key")
    assert server_seed(stack) != old_seed
    assert "rotate-key" in [entry["action"] for entry in stack.api.items("/audit")]
    play_until(stack, vehicle, parked, key_generation=3)

    stack.server("rotate-key")
    model_id = upload(stack, file := model_file(stack))["id"]
    stack.api.post("/rollouts", {"model_id": model_id, "answer_s": 60})
    play_until(stack, vehicle, parked, model_id=model_id, key_generation=4)

    with Agent(vehicle.config, "--source=sim") as agent:
        wait_for(lambda: agent.status().get("link", {}).get("connected"), "a link")
        stale = release(stack, file, old_seed, counter=2**40, battery_type="scooter", model_id=model_id)
        as_server(stack, vehicle).publish(vehicle.topic("release"), stale)
        assert "signing key 4" in wait_for(lambda: told(stack, vehicle, "model_refused"), "a refusal")[0]["detail"]
    assert 'key = 4:' in stack.enroll().config.read_text()
