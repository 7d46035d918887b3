"""Running the server: its config, its migrations, retention, and an operator's own database and broker."""

import contextlib
import datetime
import shutil
import subprocess

import pytest

from harness.programs import assert_no_sanitizer_report, run, wait_for
from harness.reports import DAY, HOUR, now_ms
from harness.stack import SCOOTER, Server, free_port

GOOD = "[database]\nurl = postgresql://127.0.0.1/ampherd\n[broker]\nurl = ssl://127.0.0.1:8883\n"


@contextlib.contextmanager
def running(log, *command):
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
    try:
        yield
    finally:
        process.terminate()
        status = process.wait(60)
    assert_no_sanitizer_report(log.read_text())
    assert status == 0, log.read_text()


@pytest.mark.parametrize("text, complaint", [
    (GOOD + "[http]\nprot = 80\n", ":6: http.prot: there is no such key"),
    (GOOD + "[http]\nport = eighty\n", ":6: http.port: must be a whole number"),
    (GOOD + "[http]\naddress = everywhere\n", ":6: http.address: must be an IP address"),
    (GOOD + "[retention]\nreports_days = 0\n", ":6: retention.reports_days: must be"),
    (GOOD + "vehicle_url = example.org\n", ":5: broker.vehicle_url: must be like ssl://"),
    ("[database]\nurl = postgres:/me:hunter2@db\n", ":2: database.url: must be like postgresql://"),
    ("[broker]\nurl = tcp://127.0.0.1\n", ": database.url is missing"),
])
def test_a_bad_config_names_the_file_the_line_and_the_key(tmp_path, text, complaint):
    config = tmp_path / "server.conf"
    config.write_text(text)
    message = run("server", "serve", "--config", config, status=1).stderr
    assert f"{config}{complaint}" in message and "hunter2" not in message


def test_a_port_in_use_is_named(stack):
    assert "Address already in use" in stack.server("serve", status=1).stderr


def test_migrating_again_changes_nothing_and_a_later_releases_database_is_refused(stack):
    assert "applied now: 0" in stack.server("migrate").stderr
    stack.sql("insert into migrations (name) values ('9999_future.sql')")
    try:
        assert "9999_future.sql, from a later release" in stack.server("migrate", status=1).stderr
    finally:
        stack.sql("delete from migrations where name = '9999_future.sql'")


def test_retention_drops_old_days_and_keeps_their_hours(own_stack):
    stack, vehicle, noon = own_stack, own_stack.enroll(), now_ms() // DAY * DAY + 12 * HOUR
    for days, charge in [(40, 10), (40, 30), (20, 50), (1, 70)]:
        vehicle.report([{"soc_pct": charge}] * 2, time_ms=noon - days * DAY, events=[{"kind": 1, "value": days}])
    too_old = vehicle.send([{"soc_pct": 1}], time_ms=noon - 92 * DAY)
    vehicle.wait_for(lambda: vehicle.refused == [too_old], "the default retention to refuse it")
    hours = "select sample_count, min_soc_pct, max_soc_pct from hours order by hour"
    assert stack.sql(hours) == [(4, 10, 30), (2, 50, 50), (2, 70, 70)]

    stack.configure("[retention]\nreports_days = 7\nevents_days = 30\n")
    wait_for(lambda: len(stack.api.items(vehicle.path + "/events")) == 2, "old events to go")
    assert [sample["soc_pct"] for sample in stack.api.items(vehicle.path + "/telemetry")] == [70, 70]
    yesterday = datetime.datetime.fromtimestamp((noon - DAY) / 1000, datetime.timezone.utc)
    partitions = stack.sql("select tablename from pg_tables where tablename ~ '^reports_'")
    assert partitions == [(f"reports_{yesterday:%Y%m%d}",)]
    assert stack.sql(hours) == [(4, 10, 30), (2, 50, 50), (2, 70, 70)]
    vehicle.report([{"soc_pct": 10}] * 2, sequence=1, time_ms=noon - 40 * DAY)
    assert len(stack.api.items(vehicle.path + "/telemetry")) == 2


def test_the_server_runs_on_an_operators_own_database_and_broker(stack, tmp_path):
    stack.sql("create role fleet login password 'own'")
    stack.sql("create database fleet owner fleet")
    stack.sql("alter database fleet set timezone = 'Pacific/Auckland'")
    database = "postgresql://fleet:own@" + stack.env["AMPHERD_DATABASE"].split("@")[1].replace("/ampherd", "/fleet")
    http_port, mqtt_port = free_port(), free_port()
    (tmp_path / "mosquitto.conf").write_text(f"listener {mqtt_port} 127.0.0.1\nallow_anonymous true\n")
    config = tmp_path / "own.conf"
    config.write_text(f"[database]\nurl = {database}\n[http]\nport = {http_port}\n"
                      f"[broker]\nurl = tcp://127.0.0.1:{mqtt_port}\nvehicle_url = ssl://mqtt.example.org:8883\n"
                      "[authority]\ncert = keys/ca.pem\nkey = keys/ca-key.pem\n")
    run("server", "init", "--config", config)
    token = run("server", "token", "--role", "admin", "--config", config).stdout.strip()

    def publish(id):
        subprocess.run(["mosquitto_pub", "-h", "127.0.0.1", "-p", str(mqtt_port), "-t", f"ampherd/v1/{id}/json",
                        "-q", "1", "-m", '{"soc_pct": 42}'], check=True)

    broker = [shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", tmp_path / "mosquitto.conf"]
    with running(tmp_path / "broker.log", *broker), Server(config, http_port, token) as server:
        api = server.api
        api.post("/battery-types", {"id": "theirs", **SCOOTER})
        run("server", "enroll", "known", "--battery-type", "theirs", "--out", tmp_path / "known", "--config", config)
        assert "url = ssl://mqtt.example.org:8883\n" in (tmp_path / "known/agent.conf").read_text()
        publish("stranger")
        publish("known")
        wait_for(lambda: api.get("/vehicles/known")["soc_pct"] == 42, "the sample")
        assert [vehicle["id"] for vehicle in api.items("/vehicles")] == ["known"]
        wait_for(lambda: api.metric('messages_rejected_total{reason="unknown_vehicle"}') == 1, "the stranger's count")
