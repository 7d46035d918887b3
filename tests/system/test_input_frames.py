"""Collected vendors' messages, most of them captured from real boxes, against the values that are stated with them."""

import json
import re

import pytest

from harness.reports import ms_of

FILES = {"okai": "queclink-zk", "omni": "omni-segway", "traccar": "traccar-forward", "flespi": "flespi"}
SAME_NAME = "voltage_v current_a soc_pct soh_pct range_km odometer_km speed_kmh pack_id bank_v".split()
RENAMED = {"full_ah": "capacity_ah"}

# Values that a sample has no place for. A preview gives them among what it passes over.
PASSED_OVER = {
    "box_v": r"box_mv|box_voltage|.*\.battery", "cell_temp_min_c": "bms.coldest_cell", "remaining_ah": "remaining_mah",
    "voltage2_v": "pack2_voltage", "speed_raw": "S6.speed",
}

# What is of the protocol, the radio or the rental, and is not read.
NOT_READ = {
    "count", "buffered", "fix_time", "command_serial", "reply", "reply_hex", "type", "signal", "sats", "ok", "ride_min",
    "mode", "limits_kmh", "heartbeat_s", "s6_interval_s", "alarm", "parallel", "cycles",
}


def numbers_passed_over(preview, field):
    details = [note["detail"] for note in preview["passed_over"] if re.fullmatch(field, note["field"])]
    return [float(number) for detail in details for number in re.findall(r"-?\d+\.?\d*", detail)]


def check(preview, stated):
    """Takes each stated value off the list as it compares it, so that none is overlooked."""
    stated = {name: value for name, value in stated.items() if name not in NOT_READ}
    sample = preview["sample"] or {}
    assert preview["ignored"] == [] and (preview["refusal"] or {"field": "device_id"})["field"] == "device_id"
    # What follows a colon is a password.
    assert preview["device_id"] == (stated.pop("imei", None) or stated.pop("id")).split(":")[0]
    time_ms = ms_of(stated.pop("time")) if "time" in stated else stated.pop("time_ms", None)
    if sample:
        assert (ms_of(sample["time"]) if "time" in sample else None) == time_ms

    position = [stated.pop("lat", None), stated.pop("lon", None)]
    has_fix = stated.pop("fresh_fix", False) | stated.pop("fix", False)
    assert [sample.get("lat"), sample.get("lon")] == (pytest.approx(position, abs=2e-6) if has_fix else [None, None])

    if "series" in stated:
        assert len(sample["bank_v"]) == stated.pop("series")
    for name in [name for name in stated if name in SAME_NAME or name in RENAMED]:
        value = stated.pop(name)
        assert sample.get(RENAMED.get(name, name)) == pytest.approx(value, abs=0.005 if "km" in name else 1e-4), name
    hottest = stated.pop("cell_temp_max_c", None) or stated.pop("temp_c", None)
    assert sample.get("bank_temp_c") == stated.pop("temps_c", hottest and [hottest])
    for name in PASSED_OVER.keys() & stated.keys():
        value = stated.pop(name)
        assert [each for each in numbers_passed_over(preview, PASSED_OVER[name])[:1] if each] == [value] * bool(value)

    is_charging, is_locked = stated.pop("charging", False), stated.pop("locked", None)
    if sample and (is_charging or is_locked is not None):
        assert sample.get("situation") == ("charging" if is_charging else "parked" if is_locked else None)
    fields = [note["field"] for note in preview["passed_over"]]
    assert ("supply" in fields) == stated.pop("on_backup", False)
    assert ("soh_pct" in sample) == stated.pop("bms_awake", "soh_pct" in sample)
    if "error_bits" in stated:
        assert numbers_passed_over(preview, "faults") == stated.pop("error_bits")
    assert stated == {}


@pytest.mark.parametrize("format", FILES)
def test_every_collected_message_gives_its_stated_values(stack, shared, format):
    stack.api.post("/inputs", {"id": f"frames-{format}", "format": format})
    frames = [json.loads(line) for line in (shared / f"boxes/frames/{FILES[format]}.jsonl").read_text().splitlines()]
    assert any(frame["origin"] == "captured" for frame in frames)
    for frame in frames:
        body = frame.get("text") or json.dumps(frame["json"])
        previews = stack.api.request("POST", f"/inputs/frames-{format}/previews", 200, data=body).json()["messages"]
        stated = frame["expect"].get("messages", [frame["expect"]])
        if frame["kind"] == "xrb28" and "speed_kmh" in stated[0]:
            assert frame["origin"] == "constructed"
            stated[0]["speed_kmh"] = None  # the box sends none, and the 0 is Traccar's
        assert len(previews) == len(stated)
        for pair in zip(previews, stated):
            print(body, pair[0])
            check(*pair)
