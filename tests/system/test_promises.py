"""The two promises: what each release in tests/compat stored opens whole, and what it offered is still there.

Additions pass. Stored facts must be as the release gave them; what is worked out afresh need only still be given."""

import contextlib
import json
import re
import subprocess

import pytest

from compat import interface, kept, readings
from compat.readings import BATTERY_TYPE, COURIER, PACK, VEHICLE
from harness import cell
from harness.programs import wait_for
from harness.releases import upload
from harness.reports import wire
from harness.stack import Stack

# Each table, or table.column, that a migration since some release has rewritten or removed on purpose, with where its
# content went. The API's answers must still be the same. The tables that the manual offers cannot be listed.
MIGRATED = {}

# By path, the members that depend on today's date or on today's estimators, or that a restore changes.
WORKED_OUT = {
    r"/(fleet|swaps|gbfs/.*|vehicles/.*/range)(\?.*)?|/fleet/map": r".*",
    r"/vehicles(/[^/]+)?|/packs(/[^/]+)?|/rollouts/.*/vehicles": r"online",
    r"/vehicles/.*/orders": r"revision|confirmed",
    r"/pack-records|/packs/.*/record": r"soh_pct|capacity_ah|resistance_ohm|retires_\w+|self_discharge\w+|weakest_\w+",
    r"/alerts(/.*)?": r"open|cleared_at|closed_at",
    r"/webhooks": r"waiting|error",
}
GROWING = r"/(alerts|audit|models|tokens)"


def differences(then, now, where="", worked_out="", grows=False):
    """A sentence for each thing that was there and is gone or changed. A list that `grows` is matched by id."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key not in now:
                yield f"{where}.{key} is gone"
            elif not re.fullmatch(worked_out, key):
                yield from differences(value, now[key], f"{where}.{key}", worked_out)
    elif isinstance(then, list) and isinstance(now, list):
        if grows:
            then, now = ({f"[{each.get('id', each.get('name'))}]": each for each in side} for side in (then, now))
            yield from differences(then, now, where, worked_out)
        elif len(then) != len(now):
            yield f"{where} had {len(then)} items, and has {len(now)}"
        else:
            for at, pair in enumerate(zip(then, now)):
                yield from differences(*pair, f"{where}[{at}]", worked_out)
    elif now != (pytest.approx(then, rel=1e-6, abs=0) if isinstance(then, float) else then):
        yield f"{where} was {then!r}, and is {now!r}"


def assert_same(then, now, **options):
    assert list(differences(then, now, **options))[:20] == []


@pytest.fixture(scope="module", params=kept.RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def fleet(release, tmp_path_factory):
    """The release's backup, restored. Its `answers` are taken before any test adds to it."""
    with Stack(tmp_path_factory.mktemp("restored")) as stack:
        kept.restore(stack, release)
        wait_for(lambda: not stack.sql("select 1 from pack_tallies"), "the tallies to be folded", seconds=180)
        stack.answers = {}
        for path in kept.read_json(release / "answers.json.gz"):
            with contextlib.suppress(AssertionError):  # the test says that it is gone
                stack.answers |= readings.answers(stack.api, [path])
        yield stack


@pytest.fixture
def config(release, fleet, tmp_path):
    return kept.vehicle_config(release, fleet, tmp_path / "vehicle")


def test_there_is_a_release_to_keep_to():
    assert "cb4cffd" in [folder.name for folder in kept.RELEASES]


def test_the_comparison_allows_additions_and_nothing_else():
    then = {"a": 1.5, "b": [{"id": 1, "c": None}]}
    assert_same(then, {"a": 1.5, "b": [{"id": 1, "c": None, "new": 2}], "new": 3})
    assert_same(then, {**then, "a": 2}, worked_out="a")
    assert_same(then["b"], [{"id": 2}, *then["b"]], grows=True)
    assert list(differences(then["b"], [{"id": 2, "c": None}], grows=True))
    assert list(differences(then, {"b": then["b"]}, worked_out="a"))
    for change in {"a": 1.501}, {"a": None}, {"b": []}, {"b": then["b"] * 2}, {"b": [{"id": 1}]}, {"b": None}:
        assert list(differences(then, {**then, **change})), change


# What was stored


def test_migrating_keeps_every_row_of_every_table(release, fleet):
    then, now = kept.read_json(release / "tables.json.gz"), readings.tables(fleet, release)
    offered = {line.split(".")[0] for line in kept.read_json(release / "interface.json")["sql_columns"]}
    assert not offered & {name.split(".")[0] for name in MIGRATED}
    lost = []
    for table in then.keys() - MIGRATED.keys():
        rows = list(now.get(table, []))
        for row in then[table]:
            row = {column: value for column, value in row.items() if f"{table}.{column}" not in MIGRATED}
            match = next((each for each in rows if not any(differences(row, each))), None)
            if match:
                rows.remove(match)
            else:
                lost.append(min((list(differences(row, each, table)) for each in rows or [{}]), key=len))
                break
    assert lost == []


def test_a_restored_backup_gives_the_answers_that_the_release_gave(release, fleet):
    found = []
    for path, then in kept.read_json(release / "answers.json.gz").items():
        worked_out = next((members for paths, members in WORKED_OUT.items() if re.fullmatch(paths, path)), "")
        if worked_out == ".*" and isinstance(then, list):
            found += [f"{path} is gone"] * (path not in fleet.answers)
        else:
            found += differences(then, fleet.answers.get(path), path, worked_out, re.fullmatch(GROWING, path))
    assert found[:20] == []


def test_a_stopped_agents_last_readings_are_shown(release, config):
    assert_same(kept.read_json(release / "status.json")["stopped"], readings.last_status(config))


def test_spooled_reports_arrive_under_the_old_certificate_with_their_own_times(release, fleet, config):
    then = kept.read_json(release / "delivered.json.gz")["spool"]
    path = f"/vehicles/{VEHICLE}/telemetry"
    assert len(then[path]) > len(fleet.answers[path]) + 50
    (config.parent / "key.pem").write_text("")  # so that it takes the renewed one, from its state
    assert_same(then, readings.delivered_spool(fleet, config), worked_out="received_at|id")
    assert fleet.api.get(f"/vehicles/{VEHICLE}")["missing_reports"] == 0


@pytest.fixture(scope="module")
def woken(release, fleet, tmp_path_factory):
    """The status that the release gave on waking, today's, and today's with the state lost."""
    now, forgetful = (readings.status_on_waking(kept.vehicle_config(release, fleet, folder / "vehicle"), forgets)
                      for forgets in (False, True) for folder in [tmp_path_factory.mktemp("woken")])
    return kept.read_json(release / "status.json")["woken"], now, forgetful


def test_the_latch_is_restored(woken):
    for status, is_latched in zip(woken, (True, True, False)):
        assert ("over_current" in [fault["kind"] for fault in status["faults"]]) == is_latched
        assert status["discharge_allowed"] != is_latched


def test_the_orders_and_the_installed_model_are_restored(woken):
    then, now, forgetful = woken
    assert now["speed_limit_kmh"] == then["speed_limit_kmh"] != forgetful["speed_limit_kmh"]
    assert now["model_id"] == then["model_id"] != "default-nmc"


def assert_remembered(then, now, forgetful):
    """An estimate may improve, but it must rest on what was learned, which was far from a first guess."""
    assert abs(forgetful / then - 1) > 0.1
    assert abs(now - then) < abs(forgetful - then) / 3


def test_what_was_learned_of_the_pack_is_used(woken):
    assert_remembered(*(status["capacity_ah"] for status in woken))


def test_what_was_learned_of_consumption_is_used(woken):
    assert_remembered(*(max(status["range_curve"]["range_km"]) / status["capacity_ah"] for status in woken))


def test_the_servers_memory_of_a_pack_reaches_a_new_vehicle(fleet, woken):
    then, _, forgetful = (status["capacity_ah"] for status in woken)
    heir = fleet.enroll("heir", BATTERY_TYPE)
    readings.name_the_pack(heir.config, PACK)
    with readings.parked(heir.config) as agent:
        wait_for(lambda: abs(agent.status()["capacity_ah"] - then) < abs(forgetful - then) / 3, "the pack's memory")


def test_the_model_file_gauges_no_worse_by_any_method(release):
    now = readings.replay_errors_ah(release)
    for method, then in kept.read_json(release / "replay.json").items():
        assert now[method] < then + 0.01 * cell.RATING["capacity_ah"], method


def test_the_model_file_keeps_its_id(release, stack):
    expected = kept.read_json(release / "status.json")["woken"]["model_id"]
    assert upload(stack, (release / "model.json").read_bytes())["id"] == expected


def test_the_signed_release_is_installed_by_way_of_its_handover(release, stack):
    """The server here has another key and knows of no such model, so it can only come from the recorded message."""
    vehicle = stack.enroll(battery_type=stack.battery_type(BATTERY_TYPE, **cell.RATING, series=2, parallel=1))
    key = r"(?s)\[updates\].*?key = \S+"
    enrolled = re.search(key, (release / "vehicle/agent.conf").read_text())[0]
    vehicle.config.write_text(re.sub(key, enrolled, vehicle.config.read_text()))
    cert, private_key = stack.spare_identity(2)
    subprocess.run(["mosquitto_pub", "-h", "127.0.0.1", "-p", str(vehicle.port), "--cafile", vehicle.folder / "ca.pem",
                    "--cert", cert, "--key", private_key, "-t", vehicle.topic("release"), "-r", "-q", "1", "-s"],
                   input=dict(readings.recorded_messages(release))["release"], check=True)
    expected = kept.read_json(release / "status.json")["woken"]["model_id"]
    with readings.parked(vehicle.config) as agent:
        wait_for(lambda: agent.status()["model_id"] == expected, "the model")


# What was offered


def gist(leaf, payload):
    """What the release's agent relies on in a message from the server."""
    if leaf == "ack":
        ack = wire.Ack.FromString(payload)
        return {"stream": ack.stream, "refused": list(ack.refused)}
    notice, _, signed = payload.partition(b"\n")
    return {**json.loads(notice), "signed": signed} if leaf == "release" else json.loads(payload)


def test_an_old_agents_messages_are_stored_and_answered_on_every_topic(release, fleet):
    def await_like(listener, leaf, payload):
        def is_like(heard):
            return not any(differences(gist(leaf, payload), gist(leaf, heard), worked_out=r"certificate|\w*revision"))

        listener.wait_for(lambda: any(topic == listener.topic(leaf) and heard and is_like(heard)
                                      for topic, heard in listener.heard), f"the {leaf} {payload[:300]}")

    vehicle, sequences = fleet.enroll(COURIER, BATTERY_TYPE), set()
    vehicle.connect()
    # The JSON sample goes last: a vehicle whose latest word is one is sent no model.
    for leaf, payload in sorted(readings.recorded_messages(release), key=lambda message: message[0] == "json"):
        if leaf == "pack" and json.loads(payload)["gauge"]:  # an agent would offer it again until this holds
            carried = "select 1 from pack_days where vehicle_id = %s and pack_id = %s"
            wait_for(lambda: fleet.sql(carried, COURIER, json.loads(payload)["pack_id"]), "the pack's record")
        if leaf in readings.UPWARD:
            vehicle.publish(vehicle.topic(leaf), payload)
            sequences |= {wire.Report.FromString(payload).sequence} if leaf == "report" else set()
        elif leaf == "notice":  # the database has it that this vehicle's was left with the broker already
            newcomer = fleet.enroll("newcomer", BATTERY_TYPE)
            newcomer.connect()
            await_like(newcomer, leaf, payload)
        else:
            await_like(vehicle, leaf, payload)

    def acknowledged():
        acks = [wire.Ack.FromString(payload) for topic, payload in vehicle.heard if topic == vehicle.topic("ack")]
        return {sequence for ack in acks for sequence in [*ack.stored, *range(ack.run_first, ack.run_last + 1)]}

    vehicle.wait_for(lambda: acknowledged() >= sequences, "every acknowledgement")
    # A live report is dated by its arrival, so neither its times nor its place among the others can be as they were.
    stored_then, path = kept.read_json(release / "delivered.json.gz")["messages"], vehicle.path + "/telemetry"
    wait_for(lambda: len(fleet.api.items(path)) >= len(stored_then[path]), "every sample")
    now = readings.history(fleet.api, COURIER)
    for path, then in stored_then.items():
        facts = sorted(then[0].keys() - {"id", "time", "received_at", "clock_corrected"})
        then, stored = (sorted(json.dumps([item[key] for key in facts]) for item in side) for side in (then, now[path]))
        assert stored == then


@pytest.mark.parametrize("kind", interface.KINDS)
def test_nothing_that_was_offered_is_gone(release, fleet, kind):
    """One name that never was must be missed, which shows that the check can miss one."""
    released = kept.read_json(release / "interface.json").get(kind)
    if released is None:
        pytest.skip("the release is older than this kind")
    never = re.sub(r"[a-z_]+(?!.*[a-z])", "never_offered", released[0])
    offered = set(interface.KINDS[kind](fleet, [*released, never]))
    gone = [name for name in released if name not in offered]
    assert not gone, "\n".join(["these are gone:", *gone])
    assert never not in offered
