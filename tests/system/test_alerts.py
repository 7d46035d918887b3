"""Alerts, from reports to webhooks."""

import base64
import hmac
import json
import time
from datetime import datetime, timedelta, timezone

import pytest

from harness.agent import play, write_log
from harness.programs import wait_for
from harness.receiver import Receiver
from harness.reports import HOUR, MINUTE, SECOND, ms_of, now_ms
from harness.stack import Stack

OVER_VOLTAGE, OVER_CURRENT, HOT_BANK, BOARD_FAULT, MODEL_INSTALLED, MODEL_REFUSED = 1, 4, 17, 43, 61, 62
KNOWN_AND_ALLOWED = 7
FINE = [{"soc_pct": 80, "bank_v": [3.9] * 10}]


@pytest.fixture(scope="module")
def alerting_stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("alerts")) as running:
        running.configure("[webhooks]\nallow_private = true\n")
        yield running


@pytest.fixture
def fleet(alerting_stack):
    """Each test starts with the default settings and no webhook."""
    yield alerting_stack
    alerting_stack.disconnect_vehicles()
    alerting_stack.mend()
    alerting_stack.sql("update settings set given = '{}'; delete from webhooks; delete from webhook_messages")


@pytest.fixture
def hook(fleet):
    with Receiver() as receiver:
        receiver.secret = fleet.api.post("/webhooks", {"id": "chat", "url": receiver.url})["secret"]
        yield receiver


def report(vehicle, *active, samples=FINE, **fields):
    """A report like an agent's, on which these conditions are active."""
    vehicle.report(samples, control_flags=KNOWN_AND_ALLOWED, conditions=sum(1 << kind for kind in active), **fields)


def alerts(stack, vehicle, **query):
    return stack.api.items("/alerts", vehicle_id=vehicle.id, **query)


def await_alerts(stack, vehicle, **query):
    return wait_for(lambda: alerts(stack, vehicle, **query), f"an alert of {vehicle.id}")


def await_quiet(stack):
    wait_for(lambda: not any(each["waiting"] for each in stack.api.items("/webhooks")), "every delivery")


def await_error(stack, words):
    wait_for(lambda: words in (stack.api.items("/webhooks")[0]["error"] or ""), f"the error '{words}'")


def test_an_overheating_bank_reaches_the_webhook_once_and_signed(fleet, hook, tmp_path):
    vehicle = fleet.enroll(battery_type=fleet.battery_type("three-banks", series=3))
    play(vehicle, write_log(tmp_path / "hot.csv", [
        {"current_a": 3, "voltage_v": 11.4, "bank1_v": 3.8, "bank2_v": 3.8, "bank3_v": 3.8,
         "bank1_temp_c": 25, "bank2_temp_c": 25 + second / 5, "bank3_temp_c": 25} for second in range(90)]))
    await_quiet(fleet)
    [message] = hook.about(vehicle)
    assert [message["data"][name] for name in ("kind", "bank", "severity")] == ["hot_bank", 2, "critical"]
    assert message["text"] == message["content"] and message["text"].startswith(f"[critical] {vehicle.id}: One bank")
    assert alerts(fleet, vehicle) == [message["data"]]

    headers, body = hook.calls[0]
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    mac = hmac.digest(base64.b64decode(hook.secret.removeprefix("whsec_")), signed, "sha256")
    assert headers["webhook-signature"] == "v1," + base64.b64encode(mac).decode()
    assert abs(int(headers["webhook-timestamp"]) - time.time()) < 60


def test_an_alarm_outlasts_a_receiver_that_is_down_and_a_server_that_is_killed(fleet, hook):
    vehicle = fleet.enroll()
    hook.stop()
    report(vehicle, HOT_BANK)
    await_error(fleet, "connect")
    fleet.kill("server")
    hook.start()
    fleet.up()
    report(vehicle, HOT_BANK)
    await_quiet(fleet)
    assert len(hook.about(vehicle)) == 1 and fleet.api.items("/webhooks")[0]["error"] is None


def test_a_redirect_is_not_followed_and_the_retry_keeps_its_id_and_its_turn(fleet, hook):
    fleet.api.patch("/settings", {"alert_close_after_s": 0})
    vehicle = fleet.enroll()
    with Receiver() as elsewhere:
        hook.status, hook.headers = 307, {"Location": elsewhere.url}
        report(vehicle, OVER_VOLTAGE)
        report(vehicle)
        await_alerts(fleet, vehicle, open="false")
        await_error(fleet, "redirects are not followed")
        hook.status = 200
        await_quiet(fleet)
        assert elsewhere.calls == []
    *openings, closing = [(json.loads(body)["type"], headers["webhook-id"]) for headers, body in hook.calls]
    assert len(openings) >= 2 and len(set(openings)) == 1
    assert (openings[0][0], closing[0]) == ("alert.opened", "alert.closed")


def test_a_receiver_that_hangs_delays_no_other(fleet, hook):
    with Receiver() as hung:
        hung.may_answer.clear()
        fleet.api.post("/webhooks", {"id": "a-hung-one", "url": hung.url})
        for _ in range(20):
            fleet.api.request("POST", "/webhooks/a-hung-one/tests", 202)
        vehicle = fleet.enroll()
        report(vehicle, HOT_BANK)
        hook.await_about(vehicle)
        assert fleet.api.items("/webhooks")[0]["error"] is None and len(hung.calls) <= 4
        fleet.api.request("DELETE", "/webhooks/a-hung-one", 204)


def test_loopback_is_refused_by_number_and_by_name_unless_the_config_allows_it(stack):
    with Receiver() as receiver:
        for host in ["127.0.0.1", "2130706433", "[::ffff:127.0.0.1]"]:
            refusal = stack.api.post("/webhooks", {"id": "inside", "url": f"http://{host}:{receiver.port}/"}, 400)
            assert "webhooks.allow_private" in refusal["detail"]
        stack.api.post("/webhooks", {"id": "inside", "url": f"http://localhost:{receiver.port}/"})
        stack.api.request("POST", "/webhooks/inside/tests", 202)
        await_error(stack, "webhooks.allow_private")
        stack.api.request("DELETE", "/webhooks/inside", 204)
        assert receiver.calls == []


def test_a_webhook_needs_an_http_url_and_its_secrets_are_never_shown_again(fleet, hook):
    for url in [f"ftp://127.0.0.1:{hook.port}/", "", "nonsense", hook.url + "\r\nX: y"]:
        assert fleet.api.post("/webhooks", {"id": "bad", "url": url}, 400)["field"] == "url"
    fleet.api.post("/webhooks", {"id": "chat", "url": hook.url}, 409)
    shown = json.dumps([fleet.api.items("/webhooks"), fleet.api.csv("/webhooks"), fleet.api.items("/audit")])
    assert f"127.0.0.1:{hook.port}" in shown and "hidden-part" not in shown and hook.secret not in shown


def test_a_webhook_gets_only_alerts_of_its_minimum_severity_or_above(fleet, hook):
    with Receiver() as pager:
        fleet.api.post("/webhooks", {"id": "pager", "url": pager.url, "least_severity": "critical"})
        vehicle = fleet.enroll()
        report(vehicle, OVER_VOLTAGE, OVER_CURRENT)
        await_quiet(fleet)
        assert [each["data"]["kind"] for each in pager.about(vehicle)] == ["over_current"]
        assert len(hook.about(vehicle)) == 2


def test_a_condition_that_flaps_is_one_alert_until_it_has_stayed_away(fleet, hook):
    vehicle = fleet.enroll()
    for _ in range(5):
        report(vehicle, OVER_VOLTAGE, events=[{"kind": OVER_VOLTAGE, "bank": 4, "value": 4.25}])
        report(vehicle, events=[{"kind": OVER_VOLTAGE, "bank": 4, "cleared": True}])
    [alert] = alerts(fleet, vehicle)
    assert (alert["open"], alert["summary"]) == (True, "Voltage too high (bank 4, 4.25 V)")
    fleet.api.patch("/settings", {"alert_close_after_s": 0})
    assert [each["type"] for each in hook.await_about(vehicle, 2)] == ["alert.opened", "alert.closed"]
    report(vehicle, OVER_VOLTAGE)
    assert [each["open"] for each in alerts(fleet, vehicle, limit=1)] == [True, False]


def test_a_threshold_must_stay_passed_and_has_hysteresis(fleet):
    fleet.api.patch("/settings", {"alert_low_charge_pct": 40, "alert_open_after_s": 600, "alert_close_after_s": 0})
    dips, stays = fleet.enroll(), fleet.enroll()

    def charge(vehicle, *readings):
        for soc_pct, minutes_ago in readings:
            report(vehicle, samples=[{"soc_pct": soc_pct}], time_ms=now_ms() - minutes_ago * MINUTE)

    # Each change to the one's alert shows that the server has looked at the other's, first between two late reports.
    charge(dips, (39, 20))
    charge(stays, (39, 20), (42, 19), (42, 0))
    assert [(each["kind"], each["value"]) for each in await_alerts(fleet, stays, open="true")] == [("low_charge", 39)]
    charge(dips, (60, 19), (39, 0))
    charge(stays, (46, 0))
    await_alerts(fleet, stays, open="false")
    assert alerts(fleet, dips) == []


def test_a_late_reading_past_a_threshold_opens_its_alert_though_no_report_follows(fleet):
    fleet.api.patch("/settings", {"alert_low_charge_pct": 40, "alert_open_after_s": 1})
    vehicle = fleet.enroll()
    report(vehicle, samples=[{"soc_pct": 39}], time_ms=now_ms() - HOUR)
    assert [(each["kind"], each["late"]) for each in await_alerts(fleet, vehicle)] == [("low_charge", True)]


def test_the_samples_of_other_boxes_are_judged_by_their_battery_type(fleet):
    fleet.api.patch("/settings", {"alert_open_after_s": 0, "alert_max_temp_c": 40})
    vehicle = fleet.enroll()
    vehicle.send_json({"bank_temp_c": [44, 46, 44], "bank_v": [4.0, 4.0, 4.3], "current_a": 0})
    fleet.await_estimated(vehicle)
    found = await_alerts(fleet, vehicle, sort="urgency", limit=1)
    assert found[0]["kind"] == "over_temperature" and {each["kind"]: each["bank"] for each in found} == {
        "over_temperature": 2, "high_temperature": 2, "over_voltage": 3, "imbalance": 1}
    assert [each["kind"] for each in alerts(fleet, vehicle, severity="critical")] == ["over_temperature"]


@pytest.mark.parametrize("sample, kinds", [
    ({"bank_temp_c": [400, 25, 25]}, {"over_temperature", "hot_bank"}),
    ({"bank_v": [3.9, 0.3, 3.9], "current_a": 5}, {"under_voltage"}),
    ({"bank_v": [4.1, 7.0, 4.1], "current_a": 5}, {"over_voltage"}),
    ({"voltage_v": 1.0}, {"under_voltage"}),
    ({"voltage_v": 80.0}, {"over_voltage"}),
    ({"bank_temp_c": [-40, 20, 20], "soc_pct": 3}, {"low_charge"}),
], ids=["fire", "shorted bank", "bank far too high", "dead pack", "pack far too high", "open thermistor"])
def test_a_boxs_worst_readings_are_not_taken_for_dead_sensors(fleet, sample, kinds):
    fleet.api.patch("/settings", {"alert_open_after_s": 0})
    vehicle = fleet.enroll()
    vehicle.send_json(sample)
    assert {each["kind"] for each in await_alerts(fleet, vehicle)} == kinds


@pytest.mark.parametrize("minutes_ago", [range(9), [0, *range(8, 0, -1)]], ids=["newest first", "then the oldest"])
def test_a_boxs_backlog_of_hot_samples_is_one_alert(fleet, hook, minutes_ago):
    vehicle, now = fleet.enroll(), datetime.now(timezone.utc)
    for minutes in minutes_ago:
        vehicle.send_json({"time": (now - timedelta(minutes=minutes)).isoformat(), "bank_temp_c": [70]})
    wait_for(lambda: len(fleet.api.items(vehicle.path + "/telemetry")) == 9, "every sample")
    fleet.await_estimated(vehicle)
    await_quiet(fleet)
    [alert] = alerts(fleet, vehicle)
    assert alert["open"] and ms_of(alert["opened_at"]) == pytest.approx(now.timestamp() * SECOND - 8 * MINUTE, abs=2)
    assert len(hook.about(vehicle)) == 1


def send_episode(vehicle, kind, first_sequence, start_ms, **event):
    """Two reports of a backlog, between which the condition was active for ten minutes."""
    report(vehicle, kind, sequence=first_sequence, time_ms=start_ms, events=[{"kind": kind, **event}])
    report(vehicle, sequence=first_sequence + 1, time_ms=start_ms + 10 * MINUTE,
           events=[{"kind": kind, "cleared": True}])


@pytest.mark.parametrize("newest_first", [True, False])
def test_backlog_is_history_and_only_its_thermal_alarm_notifies_marked_late(fleet, hook, newest_first):
    vehicle, start = fleet.enroll(), now_ms() - 3 * HOUR
    if newest_first:
        report(vehicle, sequence=9)
    send_episode(vehicle, OVER_CURRENT, 1, start)
    send_episode(vehicle, HOT_BANK, 3, start + HOUR)
    report(vehicle, sequence=10)
    wait_for(lambda: not alerts(fleet, vehicle, open="true"), "the history to close")
    await_quiet(fleet)
    assert [(a["kind"], a["late"], ms_of(a["opened_at"]) - start, ms_of(a["closed_at"]) - start)
            for a in alerts(fleet, vehicle)] == [
        ("hot_bank", True, HOUR, HOUR + 10 * MINUTE), ("over_current", True, 0, 10 * MINUTE)]
    [opening] = [each for each in hook.about(vehicle) if each["type"] == "alert.opened"]
    assert opening["data"]["kind"] == "hot_bank" and "late" in opening["text"]


def test_a_condition_found_active_learns_its_beginning_from_the_backlog(fleet, hook):
    vehicle, start = fleet.enroll(), now_ms() - 3 * HOUR
    report(vehicle, HOT_BANK, sequence=9)
    send_episode(vehicle, HOT_BANK, 1, start, bank=1)
    report(vehicle, HOT_BANK, sequence=3, time_ms=start + HOUR, events=[{"kind": HOT_BANK, "bank": 7}])
    assert [(a["open"], a["bank"], ms_of(a["opened_at"]) - start) for a in alerts(fleet, vehicle)] == [
        (True, 7, HOUR), (False, 1, 0)]
    await_quiet(fleet)
    assert len(hook.about(vehicle)) == 1


def test_a_late_alert_is_announced_once_it_is_known_to_be_still_active(fleet, hook):
    vehicle = fleet.enroll()
    report(vehicle, BOARD_FAULT, time_ms=now_ms() - HOUR, events=[{"kind": BOARD_FAULT, "detail": "<!channel>"}])
    await_quiet(fleet)
    assert hook.about(vehicle) == []
    report(vehicle, BOARD_FAULT)
    [message] = hook.await_about(vehicle)
    assert message["data"]["detail"] == "<!channel>" and "channel" not in message["text"]


def test_the_same_fault_in_the_next_pack_is_another_alert(fleet):
    vehicle = fleet.enroll()
    for pack_id in ["first", "second"]:
        report(vehicle, HOT_BANK, BOARD_FAULT, pack_id=pack_id)
    assert sorted((each["kind"], each["pack_id"], each["open"]) for each in alerts(fleet, vehicle)) == [
        ("board_fault", "first", True), ("hot_bank", "first", False), ("hot_bank", "second", True)]


def test_acknowledging_keeps_a_note_and_closes_only_what_has_no_end_of_its_own(fleet):
    vehicle = fleet.enroll()
    report(vehicle, HOT_BANK, events=[{"kind": MODEL_REFUSED, "detail": "bad signature"}])
    hot, update = alerts(fleet, vehicle, sort="urgency", acknowledged="false")
    assert (update["kind"], update["detail"]) == ("update_failed", "bad signature")
    hot, update = (fleet.api.post(f"/alerts/{each['id']}/acknowledgement", {"note": "=1+1 <b>"}, 200)
                   for each in (hot, update))
    assert (hot["open"], update["open"], hot["note"]) == (True, False, "=1+1 <b>")
    assert hot["acknowledged_by"] == fleet.api.get("/me")["name"]
    assert {row["note"] for row in fleet.api.csv("/alerts", vehicle_id=vehicle.id)} == {"'=1+1 <b>"}
    fleet.api.post("/alerts/none/acknowledgement", {}, 404)
    assert fleet.api.post(f"/alerts/{hot['id']}/acknowledgement", {"note": "x" * 2001}, 400)["field"] == "note"

    fleet.api.patch("/settings", {"alert_close_after_s": 0})
    report(vehicle, events=[{"kind": MODEL_REFUSED}, {"kind": MODEL_INSTALLED}])
    wait_for(lambda: [each["open"] for each in alerts(fleet, vehicle, kind="update_failed")] == [False, False],
             "an installed model to end the failure")


def test_silence_a_worn_pack_and_an_expiring_certificate_open_and_close_alerts(fleet):
    quiet, shelved, worn, next_one, expiring = (fleet.enroll() for _ in range(5))
    fleet.api.put(shelved.path + "/rental", {"state": "removed"})
    fleet.api.patch("/settings", {"alert_silent_s": 1, "alert_open_after_s": 0, "alert_close_after_s": 0})
    report(shelved)
    report(quiet)
    report(worn, samples=[{"soh_pct": 78, "soh_sigma_pct": 2}], pack_id="old", time_ms=now_ms() - SECOND)
    fleet.sql("update certificates set expires_at = now() + interval '10.5 days' where vehicle_id = %s", expiring.id)
    assert await_alerts(fleet, expiring)[0]["summary"] == "Certificate expires soon (10 days)"
    [failing] = await_alerts(fleet, worn, kind="pack_failing")
    await_alerts(fleet, quiet, kind="silent")
    assert alerts(fleet, shelved) == []

    # A report without a health must not end the alert. The second pack's shows that the server has looked since.
    report(worn, samples=[{"soc_pct": 50}], pack_id="old")
    report(quiet, samples=[{"soh_pct": 70, "soh_sigma_pct": 2}])
    await_alerts(fleet, quiet, kind="pack_failing")

    fleet.api.patch("/settings", {"alert_silent_s": None})
    fleet.enroll(expiring.id)
    report(worn, samples=[{"soh_pct": 99}], pack_id="new")
    report(next_one, samples=[{"soh_pct": 81}], pack_id="old")
    await_alerts(fleet, quiet, kind="silent", open="false")
    await_alerts(fleet, expiring, open="false")
    assert [each["id"] for each in await_alerts(fleet, next_one, kind="pack_failing", open="true")] == [failing["id"]]


def test_a_guess_at_health_neither_opens_nor_ends_an_alert(fleet):
    learning, unverified, worn, mended, spent = (fleet.enroll() for _ in range(5))
    fleet.api.patch("/settings", {"alert_open_after_s": 0, "alert_close_after_s": 0})
    report(learning, samples=[{"soh_pct": 72, "soh_sigma_pct": 4.1}])
    report(unverified, samples=[{"soh_pct": 50}])
    for vehicle, soh_pct, sigma_pct in (worn, 79, 4), (mended, 79, 4), (spent, 70, 5):  # the last's whole band is below
        report(vehicle, samples=[{"soh_pct": soh_pct, "soh_sigma_pct": sigma_pct}])
        await_alerts(fleet, vehicle, kind="pack_failing")
    assert alerts(fleet, learning) == alerts(fleet, unverified) == []

    # The guess goes with the pack when it is taken out.
    report(worn, samples=[{"soh_pct": 100, "soh_sigma_pct": 10}])
    report(worn, samples=[{"soh_pct": 100, "soh_sigma_pct": 1}], pack_id="fresh")
    report(mended, samples=[{"soh_pct": 90, "soh_sigma_pct": 2}])
    await_alerts(fleet, mended, kind="pack_failing", open="false")
    assert fleet.sql("select cleared_at, closed_at from alerts where pack_id = %s", worn.id) == [(None, None)]


def test_the_servers_own_certificate_is_watched_too(fleet):
    fleet.api.patch("/settings", {"alert_certificate_days": 4000})
    query = {"kind": "certificate_expiring", "severity": "critical"}
    [alert] = wait_for(lambda: fleet.api.items("/alerts", **query), "the alert")
    assert alert["vehicle_id"] is None and "_server-1" in alert["detail"]
