"""The swap list, the map and the public feed."""

import json

import jsonschema
import pytest

from harness.api import Api
from harness.programs import wait_for
from harness.stack import Stack

FEED = {"gbfs_enabled": True, "gbfs_system_id": "test", "gbfs_name": 'Zoë\'s "Scooters"',
        "gbfs_contact_email": "feed@example.org", "gbfs_timezone": "Europe/Berlin"}
PARKED, CHARGING, RIDING = 1, 2, 4


def park(vehicle, lat=52.0, soc_pct=80, range_km=None, situation=PARKED, control_flags=7, **fields):
    vehicle.report([{"soc_pct": soc_pct, "range_km": range_km}], lat_e7=round(lat * 1e7), lon_e7=130_000_000,
                   situation=situation, control_flags=control_flags, **fields)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Each vehicle is known by its latitude, a hundredth of a degree from the last."""
    with Stack(tmp_path_factory.mktemp("town")) as stack:
        stack.vehicles = {}
        for number, (name, state) in enumerate({
            "soon": {"range_km": 5.95},
            "full": {"range_km": 25.47},
            "empty": {"range_km": 1.5},
            "no-range": {"soc_pct": 18},
            "hot": {"range_km": 30, "conditions": 1 << 17},
            "blocked": {"range_km": 20, "control_flags": 3},
            "charging": {"range_km": 1, "situation": CHARGING},
            "in-workshop": {"range_km": 0},
            "retired": {"range_km": 0, "conditions": 1 << 17},
        }.items()):
            stack.vehicles[name] = stack.enroll(name)
            park(stack.vehicles[name], lat=52 + number / 100, **state)
        stack.enroll("never-seen")
        stack.api.put("/vehicles/in-workshop/rental", {"state": "removed"})
        stack.api.request("POST", "/vehicles/retired/retirement", 200)
        yield stack


@pytest.fixture
def public(town):
    town.api.patch("/settings", {**FEED, "gbfs_url": town.url + "/"})
    yield Api(town.url, None)
    town.api.patch("/settings", {name: None for name in FEED})


def listed(public):
    return public.get("/gbfs/v3/vehicle_status.json")["data"]["vehicles"]


def test_the_swap_list_has_the_most_urgent_first(town):
    swaps = town.api.items("/swaps", limit=2)
    assert [(each["vehicle_id"], each["urgency"], each["trips_left"]) for each in swaps] == [
        ("hot", "unsafe", 10), ("empty", "now", 0.5), ("blocked", "now", 6.6), ("no-range", "soon", 1.8),
        ("soon", "soon", 1.9)]
    assert [row["vehicle_id"] for row in town.api.csv("/swaps")] == [each["vehicle_id"] for each in swaps]
    assert {each["distance_km"] for each in swaps} == {None}
    fleet = town.api.get("/fleet")
    assert [fleet[name] for name in ("swaps", "swaps_now", "critical_alerts", "unacknowledged_alerts")] == [5, 3, 1, 1]


def test_the_swap_list_follows_the_typical_trip(town):
    town.api.patch("/settings", {"typical_trip_km": 13})
    urgencies = {each["vehicle_id"]: each["urgency"] for each in town.api.items("/swaps")}
    town.api.patch("/settings", {"typical_trip_km": None})
    assert (urgencies["full"], urgencies["soon"]) == ("soon", "now")


def test_swaps_near_a_point_have_their_distance(town):
    near = town.api.items("/swaps", lat=52, lon=13, within_km=4, sort="distance", limit=1)
    # A degree of latitude is 111.195 km on the mean sphere.
    assert [(each["vehicle_id"], each["distance_km"]) for each in near] == [
        ("soon", 0), ("empty", 2.224), ("no-range", 3.336)]
    assert town.api.get("/swaps", 400, lat=52)["field"] == "lon"
    assert town.api.get("/swaps", 400, within_km=2)["field"] == "lat"


def test_the_map_has_each_placed_vehicle_with_its_worst_alert(town):
    rows = {row[0]: row[1:] for row in town.api.get("/fleet/map")["rows"]}
    assert set(rows) == set(town.vehicles) - {"retired"}
    assert (rows["hot"], rows["no-range"]) == ([52.04, 13, 80, "critical", True], [52.03, 13, 18, None, True])


def test_the_feed_is_off_until_it_is_configured(town):
    Api(town.url, None).get("/gbfs/v3/gbfs.json", 404)
    assert town.api.patch("/settings", {"gbfs_enabled": True}, 400)["field"].startswith("gbfs_")
    Api(town.url, None).get("/gbfs/v3/vehicle_status.json", 404)


@pytest.fixture
def feeds(town, public):
    """Each file, as a reader finds it from the first."""
    feeds = {"gbfs": public.get("/gbfs/v3/gbfs.json")}
    for feed in feeds["gbfs"]["data"]["feeds"]:
        feeds[feed["name"]] = public.get(feed["url"].removeprefix(town.url))
    return feeds


def test_the_feed_meets_the_gbfs_schemas(feeds, shared):
    for name, feed in feeds.items():
        schema = json.loads((shared / f"gbfs/v3.0/{name}.json").read_text())
        jsonschema.Draft7Validator(schema, format_checker=jsonschema.FormatChecker()).validate(feed)


def test_the_feed_has_every_file_and_meets_the_rules_that_the_schemas_leave_out(feeds):
    assert set(feeds) == {"gbfs", "system_information", "vehicle_types", "vehicle_status"}
    assert all(feed["version"] == "3.0" and feed["ttl"] >= 0 for feed in feeds.values())
    assert feeds["system_information"]["data"]["name"][0]["text"] == FEED["gbfs_name"]
    types = feeds["vehicle_types"]["data"]["vehicle_types"]
    most_m = {each["vehicle_type_id"]: each["max_range_meters"] for each in types}
    vehicles = feeds["vehicle_status"]["data"]["vehicles"]
    assert vehicles and all(0 < each["current_range_meters"] <= most_m[each["vehicle_type_id"]] for each in vehicles)


def test_unsafe_and_empty_vehicles_are_disabled(public):
    by_place = {round((each["lat"] - 52) * 100): each for each in listed(public)}
    assert {place: each["is_disabled"] for place, each in by_place.items()} == {
        0: False, 1: False, 2: True, 3: False, 4: True, 5: True, 6: True}
    assert (by_place[1]["current_range_meters"], by_place[1]["current_fuel_percent"]) == (25400, 0.8)


def test_a_rented_vehicle_is_absent_and_comes_back_with_nothing_to_link_it(town, public):
    def after(state=None, **report):
        if state:
            town.api.put("/vehicles/full/rental", {"state": state})
        else:
            park(town.vehicles["full"], lat=52.01, range_km=25.47, **report)
        return next((each for each in listed(public) if each["lat"] == 52.01), None)

    first = after("available")
    assert after("reserved") == {**first, "is_reserved": True} and after("disabled") == {**first, "is_disabled": True}
    assert after("rented") is None and town.api.get("/vehicles/full/rental") == {"state": "rented"}
    second = after("available")
    assert after(situation=RIDING) is None
    third = after(situation=PARKED)
    assert len({each["vehicle_id"] for each in (first, second, third)}) == 3
    assert set(third) == {"vehicle_id", "vehicle_type_id", "lat", "lon", "is_reserved", "is_disabled",
                          "current_range_meters", "current_fuel_percent"}
    ids = [each["vehicle_id"] for each in listed(public)]
    assert ids == sorted(ids)
    assert town.api.put("/vehicles/full/rental", {"state": "lost"}, 400)["field"] == "state"
    town.api.put("/vehicles/nobody/rental", {"state": "rented"}, 404)


def test_a_trip_that_was_not_reported_changes_the_id_too(town, public):
    box = town.enroll("box")

    def ids_after(lat, **sample):
        box.send_json({"soc_pct": 70, "lat": lat, "lon": 13, **sample})
        wait_for(lambda: town.api.get(box.path)["lat"] == lat, "the sample")
        return [each["vehicle_id"] for each in listed(public) if each["lat"] == lat]

    [first] = ids_after(53)
    assert ids_after(53.0003, speed_kmh=1) == [first]
    [second] = ids_after(53.002)
    assert ids_after(53.0021, speed_kmh=15) == []
    [third] = ids_after(53.0022, speed_kmh=0)
    assert len({first, second, third}) == 3
    town.api.request("POST", box.path + "/retirement", 200)


def test_the_simulated_fleet_has_its_feed_on(tmp_path):
    with Stack(tmp_path / "stack", vehicles=5) as stack:
        wait_for(lambda: listed(Api(stack.url, None)), "a parked scooter in the feed")
