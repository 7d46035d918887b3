"""Renewing certificates: vehicles' over the air, the fleet's own by command, and HTTPS's by replacing its files."""

import contextlib
import json
import signal
import socket
import ssl
import subprocess

import pytest
import requests

from harness.agent import Agent
from harness.certificates import NEW_KEY, days_left, field, openssl, self_signed, sign_again
from harness.programs import RELEASE, faked_clock, assert_no_sanitizer_report, run, wait_for

SIMULATED = ("--source", "sim")


def due_vehicle(stack, days=10):
    """Enrolled under a config that gives short lives."""
    config, stack.config = stack.config, stack.dir / "brief.conf"
    stack.config.write_text(f"{config.read_text()}\n[authority]\nvehicle_days = {days}\n")
    try:
        return stack.enroll()
    finally:
        stack.config = config


def identities(vehicle):
    return list(vehicle.folder.glob("state/identity-*"))


def await_event(stack, vehicle, kind):
    wait_for(lambda: kind in [event["kind"] for event in stack.api.items(vehicle.path + "/events")], kind)


def expiry_alerts(stack, **query):
    return stack.api.items("/alerts", kind="certificate_expiring", open="true", **query)


def request(vehicle, folder, shown=None, prover=None):
    """What the protocol calls asking, made with openssl. The request claims to be a server's."""
    csr = openssl("req", *NEW_KEY, "-keyout", folder / "new-key.pem", "-subj", "/CN=_server-1")
    proof = openssl("dgst", "-sha256", "-sign", (prover or shown or vehicle).folder / "key.pem", stdin=csr)
    certificate = ((shown or vehicle).folder / "cert.pem").read_text()
    return {"format": 1, "step": "asks", "certificate": certificate, "csr": csr.decode(), "proof": proof.hex()}


def answers(vehicle):
    return [json.loads(payload) for topic, payload in vehicle.heard if topic == vehicle.topic("renewal-answer")]


def ask(vehicle, question):
    count = len(answers(vehicle))
    vehicle.publish(vehicle.topic("renewal"), json.dumps(question))
    vehicle.wait_for(lambda: len(answers(vehicle)) > count, "an answer")
    return answers(vehicle)[-1]


def assert_refused(stack, vehicle, question, reason):
    start, count = len(stack.log()), len(answers(vehicle))
    vehicle.publish(vehicle.topic("renewal"), json.dumps(question))
    wait_for(lambda: f"{vehicle.id}'s certificate unanswered: {reason}" in stack.log()[start:], reason)
    vehicle.subscribe(vehicle.topic("#"))
    assert len(answers(vehicle)) == count


def test_a_vehicle_whose_clock_says_1971_renews_and_its_alert_closes(stack):
    vehicle = due_vehicle(stack)
    wait_for(lambda: expiry_alerts(stack, vehicle_id=vehicle.id), "the alert")
    bundle = {path: path.read_bytes() for path in vehicle.folder.iterdir()}
    with Agent(vehicle.config, *SIMULATED, bin=RELEASE, env=faked_clock("@1971-01-01 00:00:00")) as agent:
        wait_for(lambda: "is renewed" in agent.log(), "the renewal")
        on_trial = "select count(*) filter (where on_trial), count(*) from certificates where vehicle_id = %s"
        wait_for(lambda: stack.sql(on_trial, vehicle.id) == [(0, 2)], "the server to hear that it is in use")
    [identity] = identities(vehicle)
    assert days_left(identity) == 3650 and identity.stat().st_mode & 0o777 == 0o600
    assert field(identity, "pubkey") != field(vehicle.folder / "cert.pem", "pubkey")
    assert all(path.read_bytes() == content for path, content in bundle.items())
    ending = "select cleared_at is not null or closed_at is not null from alerts where vehicle_id = %s and kind = %s"
    wait_for(lambda: stack.sql(ending, vehicle.id, "certificate_expiring") == [(True,)], "the alert to end")

    (vehicle.folder / "key.pem").write_text("")
    with Agent(vehicle.config, *SIMULATED) as agent:
        wait_for(lambda: agent.status().get("link", {}).get("connected"), "a connection with the new key alone")

    (vehicle.folder / "key.pem").write_bytes(bundle[vehicle.folder / "key.pem"])
    identity.write_text(identity.read_text()[:400])
    with Agent(vehicle.config, *SIMULATED) as agent:
        wait_for(lambda: agent.log().count("is renewed") == 2, "a renewal in place of the damaged one")
    assert "is damaged" in agent.log() and days_left(identity) == 3650


@contextlib.contextmanager
def playing_the_server(stack, vehicle):
    stack.kill("server", signal.SIGTERM)
    listener = stack.enroll()
    for name in ("cert", "key"):
        (listener.folder / f"{name}.pem").write_bytes((stack.dir / f"keys/server-{name}.pem").read_bytes())
    listener.id = vehicle.id
    listener.connect()
    yield listener
    listener.disconnect()
    stack.up()


def test_a_vehicle_goes_back_if_the_broker_refuses_the_new_certificate(stack, tmp_path):
    vehicle = stack.enroll()
    self_signed(tmp_path / "ca.pem", tmp_path / "ca-key.pem", "a stranger")

    def heard(step):
        questions = (json.loads(payload) for topic, payload in server.heard if topic == vehicle.topic("renewal"))
        return next((question for question in questions if question["step"] == step), None)

    def answer(step, **members):
        server.publish(vehicle.topic("renewal-answer"), json.dumps({"format": 1, "step": step, **members}))

    with contextlib.ExitStack() as running:
        with playing_the_server(stack, vehicle) as server:
            agent = running.enter_context(Agent(vehicle.config, *SIMULATED))
            server.wait_for(lambda: heard("shows"), "the certificate")
            answer("due")
            server.wait_for(lambda: heard("asks"), "the request")
            signer = ["-CA", tmp_path / "ca.pem", "-CAkey", tmp_path / "ca-key.pem", "-subj", f"/CN={vehicle.id}"]
            answer("issued", certificate=openssl("x509", "-req", *signer, stdin=heard("asks")["csr"].encode()).decode())
            assert not any(b"PRIVATE" in payload for _, payload in server.heard)
        await_event(stack, vehicle, "renewal_failed")
        assert "the broker did not take the new one" in agent.log() and identities(vehicle) == []


def test_the_topic_names_the_certificate_and_only_its_keys_holder_gets_one(stack, tmp_path):
    vehicle, other, fresh = due_vehicle(stack), due_vehicle(stack), stack.enroll()
    assert ask(fresh, request(fresh, tmp_path))["step"] == "good"
    assert_refused(stack, vehicle, request(vehicle, tmp_path, shown=other), "it is not one that the authority gave")
    assert_refused(stack, vehicle, request(vehicle, tmp_path, prover=other), "proof")
    assert_refused(stack, vehicle, {"format": 1, "step": "asks", "certificate": "?"}, "it is not one")
    assert_refused(stack, vehicle, {"format": 2, "step": "asks"}, "format")

    issued = tmp_path / "issued.pem"
    issued.write_text(ask(vehicle, request(vehicle, tmp_path))["certificate"])
    assert field(issued, "subject") == f"CN = {vehicle.id}"
    openssl("verify", "-CAfile", vehicle.folder / "ca.pem", "-purpose", "sslclient", issued)
    # Until it is in use, it does not hide the old one's end.
    wait_for(lambda: expiry_alerts(stack, vehicle_id=vehicle.id), "the alert")

    for _ in range(3):
        assert ask(vehicle, request(vehicle, tmp_path))["step"] == "issued"
    assert_refused(stack, vehicle, request(vehicle, tmp_path), "it has had 5 certificates within a day")
    stack.server("revoke", vehicle.id)
    assert field(issued, "serial") in openssl("crl", "-in", stack.dir / "broker/crl.pem", "-noout", "-text").decode()


def test_a_revoked_vehicle_gets_none_even_once_its_id_is_enrolled_again(stack, tmp_path):
    stolen = due_vehicle(stack)
    stolen.connect()
    stack.server("revoke", stolen.id)
    assert_refused(stack, stolen, request(stolen, tmp_path), "it is revoked")
    successor = stack.enroll(stolen.id)
    assert_refused(stack, stolen, request(stolen, tmp_path), "it is revoked")
    sign_again(successor.folder / "cert.pem", stack.dir / "keys", 10)
    assert_refused(stack, stolen, request(stolen, tmp_path, shown=successor, prover=stolen), "proof")


def test_the_fleets_own_certificates_raise_alerts_and_are_renewed_by_command(own_stack):
    stack, keys = own_stack, own_stack.dir / "keys"
    own = {"server": keys / "server-cert.pem", "broker": stack.dir / "broker/cert.pem", "authority": keys / "ca.pem"}
    stack.api.patch("/settings", {"alert_open_after_s": 0, "alert_close_after_s": 0})
    for path in own.values():
        sign_again(path, keys, 20)
    vehicle = stack.enroll()
    wait_for(lambda: len(expiry_alerts(stack, severity="critical")) == 3, "an alert for each")

    assert "renew by themselves" in stack.server("renew", vehicle.id, status=2).stderr
    for name in own:
        stack.server("renew", name)
    assert [days_left(path) for path in own.values()] == [3650, 36500, 36500]

    def served_serial():
        vehicle.connect()
        return vehicle.client.socket().getpeercert()["serialNumber"]

    wait_for(lambda: served_serial() == field(own["broker"], "serial"), "the broker to serve its new certificate")
    vehicle.disconnect()
    wait_for(lambda: not expiry_alerts(stack), "the alerts to close")

    stack.restart("broker")
    with Agent(vehicle.config, *SIMULATED):
        await_event(stack, vehicle, "certificate_renewed")
    assert own["authority"].read_text() in identities(vehicle)[0].read_text()


def test_https_follows_its_files_and_keeps_the_last_good_pair(stack, tmp_path):
    cert, key, config, log = tmp_path / "cert.pem", tmp_path / "key.pem", stack.dir / "https.conf", tmp_path / "log"
    address = ("127.0.0.1", int(stack.url.rpartition(":")[2]))
    config.write_text(f"{stack.config.read_text()}\n[http]\ncert = {cert}\nkey = {key}\n")
    stack.kill("server", signal.SIGTERM)
    self_signed(cert, tmp_path / "lost.pem", "first")
    self_signed(tmp_path / "second.pem", key, "second", days=5)
    assert "must be a PEM certificate and its key" in run("server", "serve", "--config", config, status=1).stderr

    second_key = key.read_bytes()
    self_signed(cert, key, "first")
    first = cert.read_text()
    with log.open("w") as output:
        server = subprocess.Popen([stack.bin / "ampherd-server", "serve", "--config", config], stderr=output)
    try:
        wait_for(lambda: "listening on" in log.read_text(), "the server")

        def get(path, **options):
            headers = {"Authorization": f"Bearer {stack.env['AMPHERD_TOKEN']}"}
            with requests.Session() as session:
                session.trust_env = False
                url = f"https://127.0.0.1:{address[1]}/api/v1{path}"
                return session.get(url, headers=headers, verify=cert, **options)

        assert get("/fleet").status_code == 200 and get("/fleet", data=bytes(1 << 20)).status_code == 413
        with socket.create_connection(address, timeout=30) as endless, pytest.raises(ConnectionError):
            record = b"\x16\x03\x01\x40\x00"  # 16 KiB of handshake
            endless.sendall(record + b"\x01\xff\xff\xff".ljust(1 << 14))  # a hello that is to have 16 MiB
            for _ in range(1000):
                endless.sendall(record + bytes(1 << 14))
        with socket.create_connection(address, timeout=30) as plain, contextlib.suppress(ConnectionResetError):
            plain.sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
            assert not plain.recv(99).startswith(b"HTTP")
        with pytest.raises(subprocess.CalledProcessError):
            openssl("s_client", "-connect", "%s:%d" % address, "-tls1_1", "-cipher", "ALL@SECLEVEL=0", stdin=b"")

        cert.write_text((tmp_path / "second.pem").read_text())
        wait_for(lambda: ssl.get_server_certificate(address) and "keeps the" in log.read_text(), "the complaint")
        assert ssl.get_server_certificate(address) == first
        key.write_bytes(second_key)
        wait_for(lambda: ssl.get_server_certificate(address) == cert.read_text(), "the new certificate")
        wait_for(lambda: "CN=second" in get("/alerts?kind=certificate_expiring").text, "an alert on its end")
    finally:
        server.terminate()
        status = server.wait(60)
    assert_no_sanitizer_report(log.read_text())
    assert status == 0
