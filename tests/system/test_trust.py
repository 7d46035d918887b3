"""Who may say and read what: tokens, certificates, enrolment and revocation."""

import configparser
import stat
import subprocess

import pytest

from harness.api import PATHS, Api
from harness.programs import run, wait_for

ROLES = ["viewer", "operator", "admin"]
GUARDED = [(method.upper(), path.replace("{id}", "nobody"), operation["x-role"])
           for path, item in PATHS.items() for method, operation in item.items() if "x-role" in operation]


def is_shut_out(vehicle):
    try:
        vehicle.connect()
    except ConnectionError:
        return True
    return False


def test_no_token_or_a_wrong_one_is_challenged_on_every_guarded_route(stack):
    for token, statuses in [(None, {401}), ("amp_" + "0" * 48, {401, 429})]:
        for method, path, _ in GUARDED:
            response = Api(stack.url, token).request(method, path)
            assert response.status_code in statuses and response.headers["WWW-Authenticate"] == "Bearer"
    for path in ("/healthz", "/readyz", "/openapi.yaml"):
        Api(stack.url, None).request("GET", path, 200)


@pytest.mark.parametrize("role", ROLES)
def test_exactly_the_routes_above_a_role_get_403(stack, role):
    client = stack.client(role)
    for method, path, needed in GUARDED:
        needed = "operator" if needed == "ingest" else needed
        status = client.request(method, path).status_code
        assert status != 401 and (status == 403) == (ROLES.index(role) < ROLES.index(needed)), (method, path)


def test_a_token_is_stored_only_as_a_hash_and_stops_working_when_revoked(stack):
    secret = stack.server("token", "--name", "grafana").stdout.strip()
    assert secret[4:] not in str(stack.sql("select tokens::text from tokens"))
    assert "grafana\tviewer\t" in stack.server("token", "--list").stdout
    assert "already" in stack.server("token", "--name", "grafana", status=1).stderr
    client = Api(stack.url, secret)
    client.request("GET", "/metrics", 200)
    stack.server("token", "--revoke", "grafana")
    client.request("GET", "/metrics", 401)


def test_a_vehicle_can_neither_speak_as_another_nor_hear_or_divert_its_messages(stack):
    owner, other = stack.enroll(), stack.enroll()
    owner.connect()
    other.connect(client_id=owner.id)
    for topic in ("#", owner.topic("#"), "$share/ampherd/ampherd/v1/+/report"):
        other.subscribe(topic)
    other.publish(owner.topic("json"), '{"soc_pct": 66}')
    other.publish(owner.topic("ack"), b"")
    for _ in range(4):
        owner.report([{"soc_pct": 1}])
    other.publish(other.topic("json"), '{"soc_pct": 2}')
    other.wait_for(lambda: (other.topic("json"), b'{"soc_pct": 2}') in other.heard, "its own message, sent last")
    wait_for(lambda: stack.api.get(other.path)["soc_pct"] == 2, "that message to be stored")

    assert [sample["soc_pct"] for sample in stack.api.items(owner.path + "/telemetry")] == [1] * 4
    assert all(topic.startswith(other.topic("")) for topic, _ in other.heard)
    assert (owner.topic("ack"), b"") not in owner.heard


def test_the_broker_takes_no_one_without_a_certificate(stack):
    vehicle = stack.enroll()
    command = ["mosquitto_pub", "-h", "127.0.0.1", "-p", str(vehicle.port), "--cafile", vehicle.folder / "ca.pem",
               "-q", "1", "-t", vehicle.topic("json"), "-m", '{"soc_pct": 5}']
    assert subprocess.run(command, capture_output=True, timeout=60).returncode != 0
    subprocess.run([*command, "--cert", vehicle.folder / "cert.pem", "--key", vehicle.folder / "key.pem"], check=True)


def test_a_revoked_vehicle_is_refused_at_once_and_comes_back_only_with_a_fresh_bundle(stack):
    vehicle, revoked = stack.enroll(), 'messages_rejected_total{reason="revoked"}'
    vehicle.report([{"soc_pct": 1}])
    before = stack.api.metric(revoked)
    stack.server("revoke", vehicle.id)
    vehicle.send([{"soc_pct": 2}])
    vehicle.send_json({"soc_pct": 3})
    wait_for(lambda: stack.api.metric(revoked) == before + 2, "both to be refused")
    assert stack.api.get(vehicle.path)["revoked"]
    wait_for(lambda: is_shut_out(vehicle), "the broker to refuse it")

    stack.enroll(vehicle.id).report([{"soc_pct": 4}])
    assert [sample["soc_pct"] for sample in stack.api.items(vehicle.path + "/telemetry")] == [1, 4]
    assert vehicle.stored == [1] and is_shut_out(vehicle)


def test_revocations_in_quick_succession_all_reach_the_broker_and_outlast_it(stack):
    kept, *revoked = [stack.enroll() for _ in range(4)]
    for vehicle in revoked:
        stack.server("revoke", vehicle.id)
    wait_for(lambda: all(map(is_shut_out, revoked)), "the broker to refuse them")
    stack.restart("broker")
    assert all(map(is_shut_out, revoked))
    kept.report([{"soc_pct": 1}])


def test_a_bundle_has_the_types_values_and_keys_that_hold_on_a_1970_clock(stack):
    type_id = stack.battery_type("warm", capacity_ah=2.9, limits={"max_temp_c": 52.5})
    vehicle = stack.enroll("Fleet-7.a:b", type_id)
    config = configparser.ConfigParser()
    config.read(vehicle.config)
    assert [config["battery"][key] for key in ("type", "capacity_ah", "series")] == ["warm", "2.9", "10"]
    limits = stack.api.get("/battery-types/warm")["limits"]
    assert {key: float(value) for key, value in config["limits"].items()} == limits
    assert str(stack.dir) not in vehicle.config.read_text()
    assert stat.S_IMODE((vehicle.folder / "key.pem").stat().st_mode) == 0o600
    subprocess.run(["openssl", "verify", "-x509_strict", "-attime", "60", "-CAfile", vehicle.folder / "ca.pem",
                    vehicle.folder / "cert.pem", stack.dir / "broker/cert.pem"], check=True, capture_output=True)
    vehicle.report([{"soc_pct": 1}])


def test_enrolment_that_cannot_work_says_why_and_adds_nothing(stack, tmp_path):
    def enroll(id, type_id, out, status):
        return stack.server("enroll", id, "--battery-type", type_id, "--out", out, status=status).stderr

    for id in ("_server-1", "a/b", "+", "x" * 65):
        assert "letters, digits" in enroll(id, stack.battery_type(), tmp_path, 2)
    assert "none called 'unheard-of'" in enroll("luckless", "unheard-of", tmp_path, 1)
    assert "cannot create" in enroll("luckless", stack.battery_type(), stack.config / "under-a-file", 1)
    stack.api.get("/vehicles/luckless", status=404)
    assert "no vehicle called 'luckless'" in stack.server("revoke", "luckless", status=1).stderr
    assert not list(tmp_path.iterdir())
    assert "--config FILE is required" in run("server", "revoke", "luckless", status=2).stderr
