"""Enrolling and retiring over REST, tokens, settings and the audit log."""

import io
import json
import zipfile

import pytest

from harness.api import Api
from harness.vehicle import Vehicle

BUNDLE = ["agent.conf", "ca.pem", "cert.pem", "key.pem"]


def enrol(stack, table, status=201, **query):
    stack.battery_type()
    return stack.api.request("POST", "/enrolments", status, data=table, **query)


def test_a_downloaded_bundle_lets_its_vehicle_in_until_it_is_retired(stack, tmp_path):
    body = {"id": "by-rest", "battery_type": stack.battery_type()}
    archive = zipfile.ZipFile(io.BytesIO(stack.api.request("POST", "/vehicles", 201, json=body).content))
    assert sorted(archive.namelist()) == [f"by-rest/{name}" for name in BUNDLE]
    assert archive.getinfo("by-rest/key.pem").external_attr >> 16 & 0o777 == 0o600
    archive.extractall(tmp_path)
    vehicle = Vehicle(tmp_path / "by-rest")
    vehicle.report([{"soc_pct": 50}], control_flags=7, conditions=1 << 17)
    vehicle.disconnect()
    assert stack.api.post("/vehicles", body, 409)["field"] == "id"
    assert stack.api.post("/vehicles", {"id": "other", "battery_type": "none"}, 400)["field"] == "battery_type"

    assert stack.api.request("POST", "/vehicles/by-rest/retirement", 200).json()["revoked"]
    assert [each["open"] for each in stack.api.items("/alerts", vehicle_id="by-rest")] == [False]
    assert len(stack.api.items("/vehicles/by-rest/telemetry")) == 1
    stack.api.request("POST", "/vehicles", 201, json={**body, "reissue": True})
    assert not stack.api.get("/vehicles/by-rest")["revoked"]


@pytest.mark.parametrize("prefix, encoding, table", [
    ("plain", "utf-8", "id,battery_type,pack_id\n{0}-1,scooter,{0}-p\n{0}-2,scooter,\n"),
    ("excel", "cp1252", "Flotte März;;\r\n;;\r\nPack ID;Vehicle ID;Battery Type;Notiz\r\n{0}-p; {0}-1 ;scooter;"
                        '"größer,\r\nzwei Zeilen"\r\n;;;\r\n;{0}-2;scooter;\r\n'),
    ("wide", "utf-16", 'ID\tTYPE\tPACK\r\n"{0}-1"\tscooter\t{0}-p\r\n{0}-2\tSCOOTER'),
])
def test_a_spreadsheet_enrols_the_same_however_it_was_saved(stack, prefix, encoding, table):
    archive = zipfile.ZipFile(io.BytesIO(enrol(stack, table.format(prefix).encode(encoding)).content))
    assert sorted(archive.namelist()) == [f"{prefix}-{number}/{name}" for number in (1, 2) for name in BUNDLE]
    assert [each["assigned_pack_id"] for each in stack.api.items("/vehicles", search=prefix)] == [f"{prefix}-p", None]
    assert [each["action"] for each in stack.api.items("/audit", subject=f"{prefix}-2")] == ["enroll"]


def test_one_bad_row_enrols_nothing_and_every_bad_row_is_named(stack):
    taken = stack.enroll().id
    table = f"id,battery_type\nrow-1,\nrow 2,\n\nrow-1,\nrow-4,steam\n{taken},\n,scooter\nrow-\xe9,\nrow-8,\n"
    rows = enrol(stack, table.encode("latin-1"), 422, battery_type="scooter").json()["rows"]
    assert [(row["line"], row["detail"].partition(":")[0]) for row in rows] == [
        (3, "id"), (5, "id"), (6, "battery_type"), (7, "id"), (8, "id"), (9, "id")]
    assert "line 2" in rows[1]["detail"] and stack.api.items("/vehicles", search="row-") == []


@pytest.mark.parametrize("table, words", [
    (b"", "empty"), (b"PK\3\4", "workbook"), (b"a,b\n1,2\n", "header"), (b"id\nx\n", "battery_type"),
    (b"id,type\n", "no row"), (b'id,type\nx,"scooter\ny,scooter\n', "line 2 has a quote"),
    pytest.param(b"id,type\n" + b"".join(b"n%d,scooter\n" % n for n in range(5001)), "more than 5000", id="long"),
])
def test_what_is_no_table_of_vehicles_is_refused_with_the_cause(stack, table, words):
    assert words in enrol(stack, table, 400).json()["detail"]


def test_a_token_works_from_its_issue_to_its_revocation(stack):
    made = stack.api.post("/tokens", {"name": "depot", "role": "operator"})
    depot = Api(stack.url, made["secret"])
    assert (depot.get("/me")["name"], depot.get("/me")["role"]) == ("depot", "operator")
    assert depot.get("/me") in stack.api.items("/tokens", limit=1)
    stack.api.post("/tokens", {"name": "depot", "role": "viewer"}, 409)
    stack.api.request("DELETE", f"/tokens/{stack.api.get('/me')['name']}", 409)
    stack.api.request("DELETE", "/tokens/depot", 204)
    depot.get("/me", 401)
    stack.api.request("DELETE", "/tokens/depot", 404)
    assert made["secret"] not in json.dumps(stack.api.items("/audit"))


def test_settings_change_together_and_null_brings_back_a_default(stack):
    usual = stack.api.get("/settings")
    changes = {"map_tile_url": "https://{s}.tiles.example.org/{z}/{x}/{y}.png?key=hidden", "typical_trip_km": 2.1}
    assert stack.api.patch("/settings", changes) == {**usual, **changes}
    assert "hidden" not in json.dumps(stack.api.items("/audit"))
    for name, value in [("colour", 1), ("swap_soon_trips", 0), ("alert_silent_s", "5"), ("gbfs_timezone", "Mars/Base"),
                        ("map_tile_url", "https://example.org; script-src */{z}"), ("gbfs_language", "English"),
                        ("map_tile_url", "https://example.org/{z}/{x}/{y}.png?key={apikey}")]:
        assert stack.api.patch("/settings", {"typical_trip_km": 9, name: value}, 400)["field"] == name
    assert stack.api.get("/settings")["typical_trip_km"] == 2.1
    assert stack.api.patch("/settings", dict.fromkeys(changes)) == usual


def test_the_audit_log_has_each_change_by_route_or_command_and_nothing_else(stack):
    vehicle, me = stack.enroll(), stack.api.get("/me")["name"]
    stack.api.patch(vehicle.path + "/orders", {"speed_cap_kmh": 15})
    stack.api.patch(vehicle.path + "/orders", {"speed_cap_kmh": -1}, 400)
    stack.api.get(vehicle.path)
    stack.server("revoke", vehicle.id)
    entries = stack.api.items("/audit", subject=vehicle.id, limit=1)
    assert [(each["actor"].partition(" (")[0], each["action"], each["detail"]) for each in entries] == [
        ("command line", "revoke", None), (me, "PATCH /vehicles/{id}/orders", '{"speed_cap_kmh":15}'),
        ("command line", "enroll", None)]
    assert len(stack.api.csv("/audit", subject=vehicle.id, actor=me)) == 1
