"""The monitor on the server. Expected values come from the made-up pack, or from the same samples sent in order."""

import contextlib
import json
import random
import threading
import time

import pytest
import requests

from harness.boxes import Box, day_of_rides
from harness.fleet import AT_ONCE
from harness.programs import wait_for
from harness.receiver import Receiver
from harness.releases import model_file, upload
from harness.reports import DAY, HOUR, MINUTE, SECOND, ms_of, now_ms, rfc3339
from harness.stack import Stack

START = now_ms() // DAY * DAY - DAY - 90 * MINUTE  # so that the rides cross a midnight


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("boxes")) as running:
        running.configure("[webhooks]\nallow_private = true\n")
        yield running
        assert "cannot estimate" not in running.log()


def send(box, samples, **members):
    answer = box.send(*({**box.sample(time_ms, **sample), **members} for time_ms, sample in samples))
    assert not answer["refused"]
    return box.await_estimates(samples[-1][0])


def kinds(box):
    return sorted(alert["kind"] for alert in box.stack.api.items("/alerts", vehicle_id=box.id))


def test_a_box_with_current_gets_charge_health_range_and_a_pack_record(stack):
    box, samples = Box(stack), day_of_rides(START)
    shown = send(box, samples, soc_pct=77, pack_id="counted")
    used_ah = sum(sample["current_a"] for _, sample in samples) * 10 / 3600
    assert shown["reported_soc_pct"] == 77 and shown["soc_pct"] == pytest.approx(90 - 100 * used_ah / 12.8, abs=12)
    assert 60 < shown["soh_pct"] < 115 and shown["soh_sigma_pct"] > 0 and shown["model_id"] == "default-nmc"
    curve = [point["range_km"] for point in box.get("/range")["curve"]]
    assert 5 < shown["range_km"] < 30 and curve[-1] < max(curve)
    assert all(each["range_km"] for each in box.items("/telemetry")[1:])
    wait_for(lambda: len(stack.api.items("/packs/counted/history")) == 2, "both days")
    assert stack.api.get("/packs/counted/record")["discharged_ah"] == pytest.approx(used_ah, rel=0.01)


def test_the_json_topic_is_estimated_too(stack):
    vehicle = stack.enroll()
    for time_ms, sample in day_of_rides(START, rides=1):
        vehicle.send_json({"ts": time_ms, **sample})
    wait_for(lambda: stack.api.get(vehicle.path)["estimated_until"] == rfc3339(time_ms), "the estimates")
    shown = stack.api.get(vehicle.path)
    assert shown["link"] == "box" and shown["soc_pct"] and shown["soh_pct"] and shown["range_km"]


def test_a_box_with_no_current_keeps_its_own_figures_and_gets_a_range(stack):
    samples = [(START + i * MINUTE, {"soc_pct": 80 - i, "odometer_km": i / 2, "soh_pct": 91}) for i in range(40)]
    box = Box(stack)
    shown = send(box, samples)
    assert (shown["soc_pct"], shown["soh_pct"], shown["soh_sigma_pct"]) == (41, 91, None)
    assert shown["range_km"] == pytest.approx(41 / 2, rel=0.25) and box.get("/range")["curve"] and kinds(box) == []


def test_a_parked_pack_that_warms_is_raised_once_however_often_it_is_run(stack):
    box, start = Box(stack), now_ms() - 40 * MINUTE
    samples = [(start + i * 30 * SECOND, {"voltage_v": 38, "temp_c": 25 + max(0, i - 60) * 0.95}) for i in range(81)]
    with Receiver() as hook:
        stack.api.post("/webhooks", {"id": "pager", "url": hook.url})
        send(box, samples[1:5] + samples[6:])
        [alert] = stack.api.items("/alerts", vehicle_id=box.id, kind="warming_at_rest")
        for late in (samples[5], samples[0]):
            box.send(box.sample(late[0], **late[1]))
            box.await_estimates(samples[-1][0])
        wait_for(lambda: hook.about(box) and not stack.sql("select 1 from webhook_messages"), "the webhook")
        assert stack.api.items("/alerts", vehicle_id=box.id, kind="warming_at_rest") == [alert] and alert["open"]
        assert len(hook.about(box)) == len(kinds(box))
        stack.api.request("DELETE", "/webhooks/pager", 204)
    assert [each["kind"] for each in box.items("/events")].count("warming_at_rest") == 1


def test_a_late_sample_moves_the_mark_back(stack):
    box, samples = Box(stack), day_of_rides(START, rides=1)
    send(box, samples[:100] + samples[101:])
    with stack.holding("lock table box_checkpoints"):
        box.send(box.sample(samples[100][0], **samples[100][1]))
        assert ms_of(box.get()["estimated_until"]) == samples[100][0] - 1
        assert len(box.items("/telemetry")) == len(samples)
    box.await_estimates(samples[-1][0])


@pytest.mark.parametrize("is_overtaken", [False, True])
def test_danger_does_not_wait_for_the_estimates_which_then_keep_its_alert(stack, is_overtaken):
    box, now = Box(stack), now_ms()
    cool, hot = box.sample(now - (0 if is_overtaken else 9000), temp_c=20), box.sample(now - 5000, temp_c=95)
    with stack.holding("lock table box_checkpoints"):
        for sample in (cool, hot):
            box.send(sample)
        [alert] = stack.api.items("/alerts", vehicle_id=box.id)
    stack.await_estimated(box)
    [kept] = stack.api.items("/alerts", vehicle_id=box.id, kind="over_temperature")
    assert (kept["id"], kept["opened_at"], kept["value"]) == (alert["id"], hot["time"], 95)


def eventful_samples():
    """Two packs, two spells of heat, a warning too short to count, and messages with only a position."""
    samples = day_of_rides(START, rides=5, step_s=8)
    for i, (time_ms, sample) in enumerate(samples):
        sample["pack_id"] = "first" if i < 900 else "second"
        sample["voltage_v"] += 0 if i < 900 else 3
        sample["temp_c"] = 70 if 200 <= i < 230 or 240 <= i < 250 or 1400 <= i else -30 if i == 600 else 22
    return samples + [(time_ms + 3 * SECOND, {"lat": 50 + i / 1e3, "lon": 8}) for i, (time_ms, _) in
                      enumerate(samples[:-1:50])]


def results_of(box):
    """All that a user sees, without the names."""
    def plain(item, *dropped):
        kept = {key: value for key, value in item.items() if key not in ("id", "vehicle_id", *dropped)}
        return {key: value.replace(box.id, "") if isinstance(value, str) else value for key, value in kept.items()}

    api = box.stack.api
    wait_for(lambda: not box.stack.sql("select 1 from pack_tallies"), "the packs' days")
    return {
        "vehicle": plain(box.get(), "last_seen", "enrolled_at"),
        "range": box.get("/range"),
        "telemetry": [plain(item) for item in box.items("/telemetry")],
        "events": [plain(item, "received_at") for item in box.items("/events")],
        "alerts": sorted((plain(item) for item in api.items("/alerts", vehicle_id=box.id)), key=str),
        "days": [api.items(f"/packs/{box.id}{pack}/history") for pack in ("first", "second")],
        "invented": api.request("GET", f"/packs/{box.id}").ok,
    }


def samples_for(box):
    samples = sorted(eventful_samples(), key=lambda each: each[0])
    return [box.sample(time_ms, **{key: box.id + value if key == "pack_id" else value for key, value in each.items()})
            for time_ms, each in samples]


def shuffled_parts(box, seed):
    chance, samples = random.Random(seed), samples_for(box)
    samples += chance.sample(samples, len(samples) // 3)
    chance.shuffle(samples)
    return [samples[i::6] for i in range(6)]


LAST = max(time_ms for time_ms, _ in eventful_samples())


@pytest.fixture(scope="module")
def in_order(stack):
    box = Box(stack)
    box.send(*samples_for(box))
    box.await_estimates(LAST)
    results = results_of(box)
    assert [each["kind"] for each in results["alerts"]].count("over_temperature") == 2 and not results["invented"]
    assert "pack_swapped" in [each["kind"] for each in results["events"]]
    return results


def assert_same(box, in_order):
    box.await_estimates(LAST)
    results = results_of(box)
    for name, expected in in_order.items():
        if name == "days":
            assert sum(results[name], []) == [pytest.approx(day, abs=0.011) for day in sum(expected, [])]
        else:
            assert results[name] == expected, name


def await_idle(stack):
    wait_for(lambda: not stack.sql("select 1 from box_inbox"), "the inbox to empty")


def test_samples_in_order_but_in_parts_end_the_same_even_through_restarts(stack, in_order):
    box = Box(stack)
    samples = samples_for(box)
    for number, (first, end) in enumerate([(0, 1), (1, 222), (222, 700), (700, 930), (930, None)]):
        box.send(*samples[first:end])
        await_idle(stack)
        if number in (1, 3):
            stack.restart("server")
    assert_same(box, in_order)


def test_samples_shuffled_and_partly_doubled_end_the_same(stack, in_order):
    box = Box(stack)
    for part in shuffled_parts(box, 1):
        box.send(*part)
        await_idle(stack)
    assert_same(box, in_order)


def test_a_few_late_samples_end_the_same(stack, in_order):
    box = Box(stack)
    samples = samples_for(box)
    late = [samples.pop(place) for place in (1450, 919, 918, 800, 210)]
    for part in [samples, *([sample] for sample in late)]:
        box.send(*part)
        await_idle(stack)
    assert_same(box, in_order)


def test_two_servers_end_the_same(stack, in_order):
    shuffled, ordered = Box(stack), Box(stack)
    samples = samples_for(ordered)
    with stack.second_server() as second:
        for number, part in enumerate(shuffled_parts(shuffled, 2)):
            both = part + samples[number * 260:(number + 1) * 260]
            threads = [threading.Thread(target=api.post, args=("/samples", both, 200))
                       for api in (stack.api, second.api)]
            for step in (threading.Thread.start, threading.Thread.join):
                for thread in threads:
                    step(thread)
            await_idle(stack)
    assert_same(shuffled, in_order)
    assert_same(ordered, in_order)


def test_kills_of_the_server_and_the_database_end_the_same(stack, in_order):
    box, chance = Box(stack), random.Random(3)

    def try_to_send(part, answered):
        with contextlib.suppress(requests.RequestException):
            answered.append(stack.api.request("POST", "/samples", json=part).ok)

    for number, part in enumerate(shuffled_parts(box, 3)):
        answered = []
        sender = threading.Thread(target=try_to_send, args=(part, answered))
        sender.start()
        time.sleep(chance.uniform(0, 1.2 if number % 3 else 0.05))  # when to strike, not a wait
        stack.kill_whole("database" if number % 2 else "server")
        sender.join()
        stack.up()
        if answered != [True]:
            wait_for(lambda: stack.api.request("POST", "/samples", json=part).ok, "the part to be taken")
    assert_same(box, in_order)


def test_a_long_history_takes_several_passes_and_ends_the_same_in_any_order(stack):
    samples, boxes = day_of_rides(START, rides=4, step_s=1), [Box(stack), Box(stack)]
    with stack.holding("lock table box_checkpoints"):
        for part in range(3):
            boxes[0].send(*(boxes[0].sample(at, **each) for at, each in samples[part * 3200:(part + 1) * 3200]))
            boxes[1].send(*(boxes[1].sample(at, **each) for at, each in samples[part::3]))
    for box in boxes:
        box.await_estimates(samples[-1][0])
    first, second = ([{**row, "pack_id": ""} for row in stack.api.csv(box.path + "/telemetry")] for box in boxes)
    assert len(first) == len(samples) and first == second


def test_what_is_known_of_a_pack_follows_it_to_the_next_box_whichever_reports_first(stack):
    worn, later = day_of_rides(START, capacity_ah=8), day_of_rides(START + 5 * HOUR, rides=1)[:20]
    healths = []
    for order in (1, -1):
        first, second = Box(stack), Box(stack)
        for box, samples in [(first, worn), (second, later)][::order]:
            send(box, samples, pack_id=f"worn{order}")
        healths.append(second.await_estimates(later[-1][0])["soh_pct"])
    unknown = send(Box(stack), later, pack_id="stranger")["soh_pct"]
    assert healths[0] == healths[1] and abs(healths[0] - 62.5) < abs(unknown - 62.5) - 10


def test_what_is_known_of_a_pack_passes_between_boxes_and_agents(stack):
    def offer(pack_id, watched_s, gauge):
        topic, heard = agent.topic("pack-answer"), len(agent.heard)
        message = {"format": 1, "pack_id": pack_id, "watched_s": watched_s, "gauge": gauge}
        agent.publish(agent.topic("pack"), json.dumps(message))
        agent.wait_for(lambda: any(each[0] == topic for each in agent.heard[heard:]), "the answer")
        return json.loads(next(payload for name, payload in agent.heard[heard:] if name == topic))

    box, agent, later = Box(stack), stack.enroll(), day_of_rides(START + 5 * HOUR, rides=1)[:20]
    send(box, day_of_rides(START, capacity_ah=8), pack_id="to-agent")
    unknown = send(box, later, pack_id="newcomer")["soh_pct"]
    agent.report([{"soc_pct": 50}], pack_id="from-agent")
    memory = offer("to-agent", 0, None)
    assert memory["watched_s"] == 7190 and memory["gauge"]

    wait_for(lambda: stack.api.items("/packs/from-agent/history"), "the agent to be known to have the pack")
    offer("from-agent", 9000, memory["gauge"])
    assert send(Box(stack), later, pack_id="from-agent")["soh_pct"] < unknown - 10


def test_a_rollout_switches_the_model_that_the_server_runs_and_a_rollback_switches_it_back(stack):
    box, samples = Box(stack, stack.battery_type("rolled")), iter(day_of_rides(now_ms() - HOUR, rides=1))

    def runs(model_id):
        return lambda: send(box, [next(samples)])["model_id"] == model_id

    wait_for(runs("default-nmc"), "the built-in model")
    model_id = upload(stack, model_file(stack), battery_type="rolled")["id"]
    rollout = stack.api.post("/rollouts", {"model_id": model_id, "battery_type": "rolled", **AT_ONCE})
    path = f"/rollouts/{rollout['id']}"
    wait_for(runs(model_id), "the new model")
    wait_for(lambda: stack.api.get(path)["state"] == "completed", "the rollout to complete")
    assert box.get()["update_state"] == "running"
    stack.api.post(path + "/rollback", None, 200)
    wait_for(runs("default-nmc"), "the old model")
