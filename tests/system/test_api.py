"""The REST routes. The client checks each response against the OpenAPI file."""

import re

import pytest

from harness.api import PATHS
from harness.programs import ROOT, wait_for
from harness.reports import DAY, HOUR, MINUTE, SECOND, ms_of, now_ms, rfc3339
from harness.stack import SCOOTER


@pytest.fixture(scope="module")
def idle(common_stack):
    """A vehicle that never reports."""
    return common_stack.enroll()


def test_the_route_table_and_the_openapi_file_agree_on_routes_roles_and_parameters():
    table = (ROOT / "server/routes.c").read_text().replace('API_ROOT "', '"/api/v1')
    table = table.replace('GBFS_ROOT "', '"/gbfs/v3').replace("LIST_PARAMETERS", '"limit cursor format"')
    roles = {"PUBLIC": None, "SHARED": None, "MONITOR": "viewer"}
    served = {
        (method, path): (roles.get(access, access.lower()), set(" ".join(re.findall('"(.*?)"', rest)).split()))
        for method, path, access, rest in re.findall(r'{"(\w+)",\s+"(.*?)",\s+ACCESS_(\w+)(.*?)}', table, re.DOTALL)
    }
    described = {
        (method.upper(), path): (operation.get("x-role"), {each["name"] for each in operation.get("parameters", [])})
        for path, item in PATHS.items() for method, operation in item.items() if method != "parameters"
    }
    assert served == described and len(served) == table.count("ACCESS_")


def test_the_server_gives_its_own_description(stack):
    assert stack.api.request("GET", "/openapi.yaml", 200).content == (ROOT / "schema/openapi.yaml").read_bytes()


def test_a_battery_type_reads_back_with_default_limits_that_follow_its_ratings(stack):
    given = {"id": "moped", **SCOOTER, "limits": {"max_temp_c": 50.5}}
    made = stack.api.post("/battery-types", given)
    assert {**made, "limits": None} == {**given, "limits": None}
    assert (made["limits"]["max_temp_c"], made["limits"]["bank_max_v"]) == (50.5, 4.2)
    assert made == stack.api.get("/battery-types/moped") and made in stack.api.items("/battery-types", limit=1)
    assert stack.api.post("/battery-types", given, status=409)["field"] == "id"

    stack.api.put("/battery-types/moped", {**given, "max_v": 4.1})
    row = next(row for row in stack.api.csv("/battery-types") if row["id"] == "moped")
    assert (row["max_temp_c"], row["bank_max_v"]) == ("50.5", "4.1")


@pytest.mark.parametrize("field, change", [
    ("id", {"id": "a/b"}), ("id", {"id": None}), ("chemistry", {"chemistry": "steam"}), ("series", {"series": 33}),
    ("series", {"series": "10"}), ("parallel", {"parallel": 1.5}), ("capacity_ah", {"capacity_ah": 0}),
    ("max_v", {"max_v": 12}), ("min_v", {"min_v": 4.3}), ("colour", {"colour": "red"}), ("limits", {"limits": 4}),
    ("max_temp_c", {"limits": {"max_temp_c": 500}}), ("max_heat", {"limits": {"max_heat": 5}}),
])
def test_a_bad_battery_type_is_refused_by_field(stack, field, change):
    assert stack.api.post("/battery-types", {"id": "bad", **SCOOTER, **change}, status=400)["field"] == field


@pytest.mark.parametrize("field, path", [
    ("limit", "/vehicles?limit=0"), ("limit", "/vehicles?limit=1&limit=2"), ("limit", "/packs?limit"),
    ("online", "/vehicles?online=maybe"), ("sort", "/vehicles?sort=-colour"), ("soc", "/vehicles?soc=5"),
    ("search", "/vehicles?search=%FF"), ("search", "/vehicles?search=a%00b"), ("format", "/vehicles?format=xml"),
    ("cursor", "/vehicles?cursor=!"), ("cursor", "/vehicles?sort=soc_pct&cursor=eCB4"),
    ("cursor", "{}/telemetry?cursor=eCB4"), ("cursor", "{}/events?cursor=eCB4"),
    ("from", "{}/telemetry?from=yesterday"), ("to", "{}/events?to=2026-02-30T00:00:00Z"),
    ("from", "{}/telemetry?from=2026-02-02T00:00:00Z&to=2026-02-01T00:00:00Z"),
    ("step", "{}/telemetry?step=0"), ("step", "{}/telemetry?step=1e300"), ("step", "{}/telemetry?step="),
    ("speed_kmh", "{}/range?speed_kmh=-1"), ("distance_km", "{}/range?distance_km=nan"),
])
def test_a_bad_query_is_refused_by_parameter(stack, idle, field, path):
    assert stack.api.get(path.format(idle.path), status=400)["field"] == field


def test_other_bad_requests_get_their_own_status(stack, idle):
    for path in ["/vehicles/nobody", "/vehicles/nobody/telemetry", "/vehicles/a'b", "/packs/none", "/nothing"]:
        stack.api.get(path, status=404)
    stack.api.put("/battery-types/none", SCOOTER, status=404)
    assert stack.api.request("DELETE", idle.path, 405).headers["Allow"] == "GET, PATCH"
    stack.api.request("POST", "/battery-types", 400, data="{")
    stack.api.request("POST", "/battery-types", 413, data="x" * 2_000_000)
    stack.api.request("POST", "/battery-types", 413, data=(b"x" * 1000 for _ in range(100)))
    assert stack.api.patch(idle.path, {"assigned_pack_id": "="}, status=400)["field"] == "assigned_pack_id"


def test_a_vehicle_that_never_reported_has_nulls_and_empty_lists(stack, idle):
    vehicle = stack.api.get(idle.path)
    assert [vehicle[name] for name in ("online", "last_seen", "soc_pct", "bank_v")] == [False, None, None, []]
    assert stack.api.items(idle.path + "/telemetry") == stack.api.csv(idle.path + "/events") == []
    assert stack.api.get(idle.path + "/range", distance_km=1)["safe_speed_kmh"] is None


def test_overlapping_reports_are_paged_in_order_with_every_sample_once(stack):
    vehicle, start = stack.enroll(), now_ms() - DAY
    expected = []
    for number, (offset_ms, interval_ms) in enumerate([(0, SECOND), (0, SECOND), (500, 300), (-HOUR, 7 * MINUTE)]):
        currents = [100 * number + i for i in range(20)]
        vehicle.report([{"current_a": each} for each in currents], time_ms=start + offset_ms, interval_ms=interval_ms)
        expected += [(start + offset_ms + i * interval_ms, each) for i, each in enumerate(currents)]

    def read(**query):
        return [(ms_of(s["time"]), s["current_a"]) for s in stack.api.items(vehicle.path + "/telemetry", **query)]

    assert read() == read(limit=7) == read(limit=1) == sorted(expected)
    window = [pair for pair in sorted(expected) if start + 2 * SECOND <= pair[0] < start + 10 * MINUTE]
    assert read(limit=9, from_=rfc3339(start + 2 * SECOND), to=rfc3339(start + 10 * MINUTE)) == window


def test_csv_has_every_sample_of_many_pages_and_a_column_for_each_bank(stack):
    vehicle, start = stack.enroll(battery_type=stack.battery_type("two-banks", series=2)), now_ms() - DAY
    for i in range(0, 2400, 4):
        vehicle.send([{"current_a": -n / 10, "bank_v": [3.5, 3.6]} for n in range(i, i + 4)],
                     time_ms=start + i * MINUTE // 10)
    vehicle.wait_for(lambda: len(vehicle.stored) == 600, "every acknowledgement")
    rows = stack.api.csv(vehicle.path + "/telemetry")
    assert [float(row["current_a"]) for row in rows] == [-n / 10 for n in range(2400)]
    assert {(row["bank1_v"], row["bank2_v"], row["soc_pct"]) for row in rows} == {("3.5", "3.6", "")}
    assert [step["bank_v"] for step in stack.api.items(vehicle.path + "/telemetry", step="365d")][0] == [3.5, 3.6]


def test_a_step_gives_the_mean_of_the_values_that_are_known(stack):
    vehicle, start = stack.enroll(), (now_ms() - DAY) // HOUR * HOUR
    currents = [1, 2, 6, None, 10, 20, None, None, None, 7]
    vehicle.report([{"current_a": each} for each in currents], time_ms=start, interval_ms=20 * SECOND)
    for query in [{"step": 60}, {"step": "1m", "limit": 1}]:
        steps = stack.api.items(vehicle.path + "/telemetry", **query)
        assert [(ms_of(s["time"]) - start, s["current_a"]) for s in steps] == [
            (0, 3), (MINUTE, 15), (2 * MINUTE, None), (3 * MINUTE, 7)]


def test_the_uncertainty_of_health_goes_wherever_health_does(stack):
    vehicle, start = stack.enroll(), (now_ms() - 2 * HOUR) // HOUR * HOUR
    history, pack = vehicle.path + "/telemetry", f"/packs/{vehicle.id}"
    vehicle.report([{"soh_pct": 95}], time_ms=start)  # as from an old agent
    assert stack.api.get(vehicle.path)["soh_sigma_pct"] is None
    vehicle.report([{"soh_pct": 94, "soh_sigma_pct": 6.5}, {"soh_pct": 93, "soh_sigma_pct": 4}], time_ms=start + SECOND)
    vehicle.send_json({"time": rfc3339(start + 3 * SECOND), "soh_pct": 92, "soh_sigma_pct": 1.5})
    wait_for(lambda: stack.api.get(vehicle.path)["soh_sigma_pct"] == 1.5, "the JSON sample")
    stack.await_estimated(vehicle)

    assert stack.api.get(pack)["soh_sigma_pct"] == 1.5
    assert [item["soh_sigma_pct"] for item in stack.api.items(history)] == [None, 6.5, 4, 1.5]
    assert [item["soh_sigma_pct"] for item in stack.api.items(history + "?step=1m")] == [4]
    assert [row["soh_sigma_pct"] for row in stack.api.csv(history)] == ["", "6.5", "4", "1.5"]
    assert stack.sql("select soh_sigma_pct from vehicles where id = %s", vehicle.id) == [(1.5,)]
    assert stack.sql("select soh_sigma_pct from reports where vehicle_id = %s order by time",
                     vehicle.id) == [(None,), (4,), (1.5,)]
    assert stack.sql("select soh_sigma_pct from hours where vehicle_id = %s", vehicle.id) == [(2.75,)]


def test_events_come_newest_first_with_banks_from_one_and_text_as_text(stack):
    vehicle = stack.enroll()
    vehicle.report([{"bank_v": [4.25, 4.1]}], events=[
        {"kind": 1, "bank": 1, "value": 4.25}, {"kind": 999, "detail": '=1+1,"é"'},
        {"kind": 1, "bank": 1, "cleared": True, "offset_ms": 5}])
    events = stack.api.items(vehicle.path + "/events", limit=1)
    assert [(e["kind"], e["cleared"], e["bank"], e["value"], e["detail"]) for e in events] == [
        ("over_voltage", True, 1, None, None), ("unknown", False, None, None, '=1+1,"é"'),
        ("over_voltage", False, 1, 4.25, None)]
    assert stack.api.csv(vehicle.path + "/events")[1]["detail"] == "'=1+1,\"é\""
    assert stack.api.items(vehicle.path + "/events", from_=events[0]["time"]) == events[:1]


def test_range_and_safe_speed_come_from_the_reported_curve(stack):
    vehicle = stack.enroll()
    vehicle.report([{"range_km": 21}], range_step_tenth_kmh=40, range_reserve_hundredth_km=100,
                   range_curve_hundredth_km=[4000, 3800, 3500, 3000, 2500, 2000, 1500, 1000])

    def ask(**query):
        return stack.api.get(vehicle.path + "/range", **query)

    assert (ask()["range_km"], ask(speed_kmh=16)["range_km"]) == (21, 30)
    assert ask(distance_km=1)["safe_speed_kmh"] == 32
    assert 16 < ask(distance_km=25)["safe_speed_kmh"] < 20
    assert ask(distance_km=40)["safe_speed_kmh"] is None


def test_the_last_fix_outlasts_reports_that_have_none(stack):
    vehicle = stack.enroll()
    vehicle.report([{"soc_pct": 2}], lat_e7=100_000_000, lon_e7=0, time_ms=now_ms() - MINUTE)
    vehicle.report([{"soc_pct": 1}])
    latest = stack.api.get(vehicle.path)
    assert (latest["lat"], latest["lon"]) == (10, 0) and latest["position_time"] < latest["time"]


def test_a_pack_is_named_by_its_board_or_else_the_operator_or_else_its_vehicle(stack):
    vehicle = stack.enroll()
    vehicle.report([{"soc_pct": 1}])
    assert stack.api.patch(vehicle.path, {"assigned_pack_id": "label-7"})["assigned_pack_id"] == "label-7"
    vehicle.report([{"soc_pct": 2}])
    vehicle.report([{"soc_pct": 3}], pack_id="serial-9")
    stack.api.patch(vehicle.path, {"assigned_pack_id": None})
    vehicle.report([{"soc_pct": 4}])
    named = [sample["pack_id"] for sample in stack.api.items(vehicle.path + "/telemetry")]
    assert named == [vehicle.id, "label-7", "serial-9", vehicle.id]


def test_a_pack_keeps_its_last_values_in_storage_and_follows_to_the_next_vehicle(stack):
    first, second = stack.enroll(), stack.enroll()

    def pack():
        found = stack.api.get("/packs/roamer")
        return found["vehicle_id"], found["last_vehicle_id"], found["soh_pct"]

    first.report([{"soh_pct": 12}], pack_id="roamer", sequence=2)
    first.report([{"soh_pct": 11}], pack_id="roamer", sequence=3)
    assert pack() == (first.id, first.id, 11)
    first.report([{"soh_pct": 99}], pack_id="fresh", sequence=4)
    assert pack() == (None, first.id, 11)
    second.report([{"soh_pct": 10}], pack_id="roamer")
    first.report([{"soh_pct": 13}], pack_id="roamer", sequence=1, time_ms=now_ms() - DAY)
    assert pack() == (second.id, second.id, 10)
    assert "roamer" in [row["id"] for row in stack.api.csv("/packs", soh_below_pct=10.5)]
    assert "fresh" not in [item["id"] for item in stack.api.items("/packs", soh_below_pct=10.5, limit=1)]


def test_the_fleet_can_be_summed_up_filtered_and_sorted(own_stack):
    stack, api = own_stack, own_stack.api
    assert api.get("/fleet")["vehicles"] == 0 and api.get("/vehicles") == {"items": [], "next": None}
    for id, charge in [("a", 70.1), ("b", 10), ("c", 70.1), ("d", 29.8)]:
        stack.enroll(id).report([{"soc_pct": charge, "bank_temp_c": [charge]}], pack_id=f"Pack-{id}", situation=2)
    stack.enroll("e", stack.battery_type("other"))
    stack.enroll("f")
    stack.server("revoke", "f")
    stack.sql("update vehicles set last_seen = now() - interval '11 minutes' where id in ('a', 'c')")

    def ids(**query):
        return "".join(vehicle["id"] for vehicle in api.items("/vehicles", limit=2, **query))

    assert (ids(), ids(sort="-id")) == ("abcdef", "fedcba")
    assert (ids(sort="soc_pct"), ids(sort="-soc_pct"), ids(sort="-last_seen")) == ("bdacef", "acdbef", "dbacef")
    assert (ids(online="true"), ids(online="false", revoked="false"), ids(revoked="true")) == ("bd", "ace", "f")
    assert (ids(soc_below_pct=30), ids(battery_type="other"), ids(search="pack-C"), ids(search="%")) == (
        "bd", "e", "c", "")
    assert [row["soc_pct"] for row in api.csv("/vehicles", sort="soc_pct")] == ["10", "29.8", "70.1", "70.1", "", ""]
    fleet = api.get("/fleet")
    assert fleet == {**fleet, "vehicles": 5, "online": 2, "never_seen": 1, "revoked": 1, "low_charge": 1,
                     "charging": 2, "mean_soc_pct": 45, "mean_soh_pct": None, "max_temp_c": 29.8}
    api.patch("/settings", {"alert_low_charge_pct": 30})
    assert api.get("/fleet")["low_charge"] == 2
