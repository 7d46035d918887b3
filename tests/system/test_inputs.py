"""Inputs: vendors' feeds, from the admin's definition to the stored sample. The messages are written here."""

import itertools
import json
import time

import pytest
import requests

from harness.api import Api
from harness.programs import wait_for
from harness.reports import MINUTE, SECOND, ms_of, now_ms, rfc3339

PASSWORD = "0pEnSeSaMe"
BY_IMEI = {"key": "imei", "field": "device_id"}
NUMBERS = itertools.count(1)


class Feed:
    """An input, with its own secret, and one enrolled box."""

    def __init__(self, stack, format, **definition):
        number = next(NUMBERS)
        self.stack, self.id, self.imei = stack, f"feed-{number}", f"8612345{number:08}"
        self.path, self.vehicle = f"/inputs/{self.id}", f"/vehicles/fed-{number}"
        self.made = stack.api.post("/inputs", {"id": self.id, "format": format, **definition})
        self.sender = Api(stack.url, self.made["secret"])
        box = {"id": f"fed-{number}", "battery_type": stack.battery_type(), "link": "box", "device_id": self.imei}
        stack.api.post("/vehicles", box)

    def send(self, body, status=200):
        data = body if isinstance(body, (str, bytes)) else json.dumps(body)
        return self.sender.request("POST", self.path + "/messages", status, data=data).json()

    def preview(self, body):
        data = body if isinstance(body, str) else json.dumps(body)
        return self.stack.api.request("POST", self.path + "/previews", 200, data=data).json()["messages"]

    def latest(self, *names):
        vehicle = self.stack.api.get(self.vehicle)
        return [vehicle[name] for name in names]

    def heartbeat(self, percent=61):
        return f"*SCOR,OM,{self.imei},H0,1,370,18,{percent},0#\n"


@pytest.fixture(scope="module", autouse=True)
def no_strangers_left(common_stack):
    yield
    common_stack.sql("delete from unknown_devices where device_id like '8699999%'")


def counts(answer):
    return answer["stored"], answer["duplicates"], answer["empty"], len(answer["refused"])


def faults(notes):
    return [(note["index"], note["field"]) for note in notes]


def okai_time(time_ms):
    return time.strftime("%Y%m%d%H%M%S", time.gmtime(time_ms / SECOND))


def okai_report(imei, time_ms, hottest=31):
    stamp, bms = okai_time(time_ms), f"025D{hottest:02X}1C1414FFFFE2B4"
    return (f"+RESP:GTFRI,EF8051,{imei},n,v,1,,,0,0000000000000000,1,3.0,0,9.5,11.5,48.1,{stamp},,0262,1,1,1,27&99,1,"
            f"42,0,38200,4100,99,0,0,0,,17.4&0.1&31.0&120.5&1&0&0&0&0&0&0&{bms}&0&2&0,64,{stamp},00A1$")


def test_an_input_is_defined_listed_changed_and_removed(stack):
    row = {"key": "mv", "field": "voltage_v", "scale": 1 / 3, "offset": 0, "no_value": None}
    feed = Feed(stack, "json", map=[BY_IMEI, row], messages_key="rows")
    shown = {name: value for name, value in feed.made.items() if name != "secret"}
    assert shown["url"] == f"{stack.url}/api/v1{feed.path}/messages" and shown["map"][1] == row
    assert stack.api.get(feed.path) == shown and shown in stack.api.items("/inputs", limit=1)
    assert feed.id in [each["id"] for each in stack.api.csv("/inputs")]
    assert stack.api.post("/inputs", {"id": feed.id, "format": "okai"}, status=409)["field"] == "id"

    assert stack.api.patch(feed.path, {"messages_key": None}) == {**shown, "messages_key": None}
    assert stack.api.patch(feed.path, {"map": [row]}, status=400)["field"] == "map"
    assert feed.send({"imei": feed.imei, "mv": 111})["stored"] == 1

    stack.api.request("DELETE", feed.path, 204)
    assert feed.sender.request("POST", feed.path + "/messages", data="{}").status_code in (401, 429)
    assert feed.latest("voltage_v") == [37]
    for method, leaf in ("GET", ""), ("DELETE", ""), ("POST", "/secret"), ("POST", "/messages"), ("POST", "/previews"):
        stack.api.request(method, feed.path + leaf, 404)


@pytest.mark.parametrize("field, change", [
    ("id", {"id": "a/b"}), ("format", {"format": "gpx"}), ("map", {"format": "json"}), ("map", {"map": {}}),
    ("map", {"map": [{"key": f"k{n}", "field": "soc_pct"} for n in range(65)]}), ("secret", {"secret": "mine"}),
])
def test_a_bad_definition_is_refused_by_field(stack, field, change):
    assert stack.api.post("/inputs", {"id": "bad", "format": "flespi", **change}, status=400)["field"] == field


def test_a_secret_opens_only_its_own_input_until_it_is_replaced(stack):
    feed, other = Feed(stack, "omni"), Feed(stack, "omni")
    for method, path in [("POST", other.path + "/messages"), ("POST", feed.path + "/previews"), ("POST", "/samples"),
                         ("POST", feed.path + "/secret"), ("GET", feed.vehicle), ("GET", "/metrics"), ("GET", "/me")]:
        feed.sender.request(method, path, 403)
    assert stack.client("ingest").request("POST", feed.path + "/messages", 200, data=feed.heartbeat()).json()["stored"]
    assert not [token for token in stack.api.items("/tokens") if "input" in token["name"]]

    renewed = stack.api.post(feed.path + "/secret", None)["secret"]
    feed.send(feed.heartbeat(), 401)
    Api(stack.url, renewed).request("POST", feed.path + "/messages", 200, data=feed.heartbeat())
    other.send(other.heartbeat())


def test_a_sender_that_can_set_no_header_puts_the_secret_in_the_url(stack):
    feed = Feed(stack, "omni")
    url, secret, token = feed.made["url"], feed.made["secret"], stack.env["AMPHERD_TOKEN"]

    def status(url):
        with requests.Session() as session:
            session.trust_env = False
            return session.post(url, data=feed.heartbeat(), timeout=60).status_code

    assert status(f"{url}?secret={secret}") == status(url.replace("://", f"://anyone:{secret}@")) == 200
    assert status(url) == 401 and status(f"{url}?secret=wrong") in (401, 429)
    assert status(f"{url}?secret={token}") == status(url.replace("://", f"://anyone:{token}@")) == 403
    assert status(f"{stack.url}/api/v1/samples?secret={secret}") == 401


def test_a_traccar_position_is_stored_once_in_our_units(stack):
    feed, time_ms = Feed(stack, "traccar"), now_ms() - MINUTE
    stamp = rfc3339(time_ms).replace("Z", "+00:00")
    attributes = {"io350": 38420, "io352": 76, "io363": 65481, "battery": 4.08, "batteryLevel": 93, "power": 38.3}
    message = {"device": {"uniqueId": feed.imei, "model": "TST100"}, "position": {
        "protocol": "teltonika", "deviceTime": stamp, "fixTime": stamp, "valid": True, "latitude": 48.1,
        "longitude": 11.5, "speed": 10, "attributes": attributes}}
    assert [counts(feed.send(message)) for _ in range(2)] == [(1, 0, 0, 0), (0, 1, 0, 0)]
    assert feed.latest("voltage_v", "soc_pct", "speed_kmh", "lat", "bank_temp_c") == [38.42, 76, 18.5, 48.1, [-5.5]]
    assert ms_of(*feed.latest("time")) == time_ms
    assert faults(feed.send({"event": {"type": "deviceOnline"}})["refused"]) == [(0, "position")]


def test_a_flespi_batch_is_answered_with_200_whatever_is_wrong_in_it(stack):
    feed, seconds = Feed(stack, "flespi"), now_ms() / SECOND - 60
    good = {"ident": feed.imei, "timestamp": seconds, "battery.level": 55, "lock.status": True}
    answer = feed.send([
        good, "text", {**good, "timestamp": "soon"}, {**good, "ident": "869999999999991"},
        {**good, "timestamp": seconds + 1, "vehicle.mileage": "far", "external.powersource.voltage": 36.5},
        {**good, "timestamp": seconds + 2, "battery.level": 255, "vehicle.mileage": float("nan"), "battery.health": 90},
        {"ident": feed.imei, "timestamp": seconds, "gsm.signal.level": 80},
        {"ident": feed.imei, "timestamp": seconds, "battery.health": "good"},
    ])
    assert counts(answer) == (3, 0, 1, 4)
    assert faults(answer["refused"]) == [(1, None), (2, "timestamp"), (3, "device_id"), (7, "battery.health")]
    assert faults(answer["ignored"]) == [(4, "vehicle.mileage"), (5, "vehicle.mileage"), (5, "soc_pct")]
    assert feed.latest("voltage_v", "soc_pct", "soh_pct") == [36.5, 55, 90]
    assert "869999999999991" in [device["device_id"] for device in stack.api.items("/unknown-devices")]
    shown = stack.api.get(feed.path)
    assert shown["received_at"] and shown["stored_at"] and "must be a JSON object" in shown["problem"]


def test_okai_lines_of_one_second_are_all_kept_and_a_hot_cell_raises_an_alert(stack):
    feed, time_ms = Feed(stack, "okai"), now_ms()
    body = f"+RESP:GTQSN,EF8051,{feed.imei},n,v,1,64,,SN{feed.imei},{okai_time(time_ms)},00A0$\r\n"
    body += okai_report(feed.imei, time_ms, hottest=95) + okai_report(feed.imei, time_ms)[:150]
    assert [counts(feed.send(body)) for _ in range(2)] == [(2, 0, 0, 1), (0, 2, 0, 1)]
    assert feed.latest("pack_id", "voltage_v", "current_a", "bank_temp_c") == [f"SN{feed.imei}", 38.2, 7.5, [95]]
    assert stack.api.items("/alerts", vehicle_id=feed.vehicle.split("/")[-1], severity="critical")


def test_omni_lines_add_up_and_with_a_relays_time_are_stored_once(stack):
    feed, time_ms = Feed(stack, "omni"), now_ms() - MINUTE
    fix_time, fix_date = (time.strftime(form, time.gmtime(time_ms / SECOND + 5)) for form in ("%H%M%S", "%d%m%y"))
    body = (f"{rfc3339(time_ms)} *SCOR,OM,{feed.imei},S6,80,3,221,0,372,0,0,28#"
            f"*SCOR,OM,{feed.imei},D0,1,{fix_time},A,4806.0000,N,01130.0000,W,13,0.9,{fix_date},15,M,A#"
            f"*SCOR,OM,{feed.imei},W0,2#")
    assert [counts(feed.send(body)) for _ in range(2)] == [(2, 0, 1, 0), (0, 2, 1, 0)]
    assert feed.latest("soc_pct", "voltage_v", "lat", "lon") == [80, 37.2, 48.1, -11.5]
    assert counts(feed.send(feed.heartbeat(79) + feed.heartbeat(78))) == (2, 0, 0, 0)
    assert feed.latest("soc_pct") == [78]


def test_an_s6_voltage_that_the_vehicles_pack_cannot_have_is_left_out(stack):
    feed = Feed(stack, "omni")
    stack.battery_type("fed-72v", series=20)
    stack.battery_type("fed-4v", series=1)
    answer = feed.send("".join(f"*SCOR,OM,{feed.imei},S6,80,3,0,0,{tenths},0,0,28#" for tenths in (41, 430, 720)))
    assert (answer["stored"], faults(answer["ignored"])) == (3, [(0, "pack_voltage"), (2, "pack_voltage")])
    assert feed.latest("voltage_v", "soc_pct") == [43, 80]


def test_any_json_goes_through_its_map(stack):
    feed = Feed(stack, "json", messages_key="data.rows", map=[
        BY_IMEI, {"key": "at", "field": "time"}, {"key": "bms.ma", "field": "current_a", "scale": -0.001},
        {"key": "bms.probes.0", "field": "temp_c", "offset": -40, "no_value": 255}, {"key": "v", "field": "voltage_v"}])
    time_ms = now_ms() - MINUTE
    rows = [{"at": time_ms, "bms": {"ma": "-2500", "probes": [65]}, "v": 37},
            {"at": time_ms + SECOND, "bms": {"ma": -3000, "probes": [255]}, "v": 0}, {"at": "noon", "v": 37}]
    answer = feed.send({"imei": int(feed.imei), "data": {"rows": rows}})
    assert (answer["stored"], faults(answer["refused"]), answer["ignored"]) == (2, [(2, "at")], [])
    assert feed.latest("current_a", "voltage_v", "bank_temp_c") == [3, 37, [25]]
    assert faults(feed.send({"data": {"rows": rows[:1]}})["refused"]) == [(0, "imei")]
    assert feed.send({"data": {}}, 400)["field"] == "data.rows"


def test_a_preview_says_what_would_happen_and_changes_nothing(stack):
    feed, time_ms = Feed(stack, "okai"), now_ms() // SECOND * SECOND
    line = okai_report(feed.imei, time_ms)
    body = line + okai_report("869999999999992", time_ms) + f"+ACK:GTHBD,E,{feed.imei},n,p,{okai_time(time_ms)},0035$x"
    ours, stranger, heartbeat, junk = previews = feed.preview(body)
    assert [each["outcome"] for each in previews] == ["stored", "refused", "empty", "refused"]
    assert (stranger["refusal"]["field"], junk["refusal"]["field"]) == ("device_id", "header")
    assert heartbeat["sample"] is None
    assert stranger["sample"] == ours["sample"] and "own cell" in ours["passed_over"][0]["detail"]
    assert feed.latest("last_seen") == [None] and stack.api.get(feed.path)["received_at"] is None
    assert "869999999999992" not in str(stack.api.items("/unknown-devices"))

    feed.send(line)
    assert feed.latest(*ours["sample"]) == list(ours["sample"].values()) and len(ours["sample"]) == 11
    assert feed.preview(line)[0]["outcome"] == "duplicate"
    assert len(feed.preview(line * 101)) == 100


def test_no_password_or_secret_is_stored_logged_audited_or_echoed(stack):
    okai, flespi, omni = feeds = [Feed(stack, format) for format in ("okai", "flespi", "omni")]
    message = {"timestamp": now_ms() / SECOND, "vehicle.mileage": 4, "ble.key": PASSWORD}
    bodies = [
        f"+ACK:GTHBD,E,{okai.imei},n,{PASSWORD},{okai_time(now_ms())},0035$+ACK:GTHBD,E,{PASSWORD},1,0035${PASSWORD}",
        [{"ident": f"{imei}:{PASSWORD}", **message} for imei in (flespi.imei, "869999999999993", "")],
        f"*SCOR,OM,{omni.imei},K0,{PASSWORD}#*SCOR,OM,{omni.imei},Q0,{PASSWORD},80#*SCOR,OM,{omni.imei},{PASSWORD}#",
    ]
    seen = [[feed.preview(body), feed.send(body), stack.api.get(feed.path)] for feed, body in zip(feeds, bodies)]
    assert [answer["stored"] for _, answer, _ in seen] == [0, 1, 1]
    seen.append(flespi.send(json.dumps(bodies[1])[:-1], 400))
    tables = stack.sql("select tablename from pg_tables where schemaname = 'public'")
    everything = str([seen, stack.log(), [stack.sql(f'select t::text from "{name}" t') for name, in tables]])
    for text in [PASSWORD] + [feed.made["secret"] for feed in feeds]:
        assert text not in everything and text.encode().hex() not in everything
    assert [entry["action"] for entry in stack.api.items("/audit", subject=okai.id)] == ["POST /inputs"]


def test_a_body_past_a_limit_or_cut_short_stores_nothing(stack):
    feed, start = Feed(stack, "flespi"), now_ms() // SECOND - 6000
    batch = [{"ident": feed.imei, "timestamp": start + n, "vehicle.mileage": n} for n in range(5001)]
    assert "5000" in feed.send(batch, 413)["detail"] and "5000" in stack.api.get(feed.path)["problem"]
    feed.send(b" " * (8 << 20) + b"[]", 413)
    feed.send(json.dumps(batch[:3])[:-5], 400)
    assert feed.latest("last_seen") == [None]
    assert counts(feed.send([{**batch[0], "photo": "x" * (64 << 10)}] + batch[1:5000])) == (4999, 0, 0, 1)


def test_there_can_be_only_so_many_inputs(stack):
    stack.sql("insert into inputs (id, format, definition) select 'filler-' || n, 'omni', '{}'"
              " from generate_series(1, 100 - (select count(*) from inputs)) n")
    try:
        assert "only 100" in stack.api.post("/inputs", {"id": "one-more", "format": "omni"}, status=409)["detail"]
    finally:
        stack.sql("delete from inputs where id like 'filler-%'")


def test_a_sender_is_told_to_try_again_while_the_database_is_away_and_what_is_answered_survives(stack):
    feed = Feed(stack, "okai")
    first, second = (okai_report(feed.imei, now_ms() - age) for age in (2 * MINUTE, MINUTE))
    feed.send(first)
    stack.kill_whole("database")
    assert feed.sender.request("POST", feed.path + "/messages", 503, data=second).headers["Retry-After"]
    stack.up()
    wait_for(lambda: feed.sender.request("POST", feed.path + "/messages", data="").ok, "the database")
    assert counts(feed.send(first + second)) == (1, 1, 0, 0)
