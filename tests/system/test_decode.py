"""`ampherd-agent decode` on made-up and captured frames, and on what people paste."""

import binascii
import json
import struct

import pytest

from harness.programs import run

HINTS = {"requested_register": "--register", "cell_count": "--cell-count", "temp_count": "--temp-count"}
JBD_CELLS = "dd0400080f230f1c0f120f1dff4e77"


def captures(shared, device):
    return [json.loads(line) for line in (shared / f"hardware/frames/{device}.jsonl").read_text().splitlines()]


def decode(device, *words):
    return json.loads(run("agent", "decode", device, *words).stdout)


def hints_for(capture):
    known = capture | capture["expect"] if capture["kind"] in ("cells", "temps") else capture
    flags = [f"{flag}={known[key]}" for key, flag in HINTS.items() if key in known]
    return flags + ["--invert-current"] * capture["expect"].get("invert_current", False)


def jbd(register, layout, *values):
    body = bytes([0, struct.calcsize(">" + layout)]) + struct.pack(">" + layout, *values)
    return (bytes([0xDD, register]) + body + struct.pack(">HB", -sum(body) & 0xFFFF, 0x77)).hex()


def daly(command, layout, *values):
    frame = bytes([0xA5, 1, command, 8]) + struct.pack(">" + layout, *values).ljust(8, b"\0")
    return (frame + bytes([sum(frame) & 0xFF])).hex()


def vesc(layout, *values):
    payload = struct.pack(">" + layout, *values)
    return (bytes([2, len(payload)]) + payload + struct.pack(">HB", binascii.crc_hqx(payload, 0), 3)).hex()


def m365(address, register, layout, *values):
    body = bytes([struct.calcsize("<" + layout) + 2, address, 1, register]) + struct.pack("<" + layout, *values)
    return (b"\x55\xaa" + body + struct.pack("<H", ~sum(body) & 0xFFFF)).hex()


MADE_UP = [
    ("jbd", jbd(3, "HhHHHHHHHBBBBB2H", 3712, -1250, 640, 1280, 87, 24 << 9 | 5 << 5 | 17, 0b101, 0, 0, 16, 50, 2, 10, 2,
                2981, 2681),
     dict(kind="basic", pack_v=37.12, current_a=12.5, remaining_ah=6.4, nominal_ah=12.8, cycles=87, made="2024-05-17",
          balancing_cells=[1, 3], soc_pct=50, charge_fet=False, discharge_fet=True, cell_count=10, temp_c=[25, -5])),
    ("jbd", jbd(4, "3H", 3701, 3702, 2999), dict(kind="cells", cell_v=[3.701, 3.702, 2.999])),
    ("daly", daly(0x90, "4H", 481, 0, 29955, 735), dict(kind="pack", pack_v=48.1, current_a=-4.5, soc_pct=73.5)),
    ("daly", daly(0x93, "4BI", 2, 0, 1, 0, 15250),
     dict(kind="fets", charge_fet=False, discharge_fet=True, remaining_ah=15.25)),
    ("daly", daly(0x94, "3B", 13, 2, 1), dict(kind="status", cell_count=13, temp_count=2, charger_present=True)),
    ("daly", daly(0x95, "B3H", 1, 3601, 3602, 3603) + daly(0x95, "B3H", 2, 3604, 3605, 3606),
     dict(kind="cells", cell_v=[3.601, 3.602, 3.603, 3.604, 3.605, 3.606])),
    ("vesc", vesc("B2h4ihih6iBiB", 4, 415, -32, 2150, -1075, 0, 0, 500, 9000, 368, 12345, 0, 456789, 0, 777, 888,
                  0, 0, 9),
     dict(kind="get_values", temp_fet_c=41.5, temp_motor_c=-3.2, motor_current_a=21.5, current_a=-10.75, duty=0.5,
          erpm=9000, pack_v=36.8, ah_used=1.2345, wh_used=45.6789, tacho=777, fault=0, controller_id=9)),
    ("vesc", vesc("3B", 0, 6, 5), dict(kind="fw_version", major=6, minor=5)),
    ("m365", m365(0x25, 0x31, "2HhH2B", 5200, 67, -150, 3855, 45, 18),
     dict(kind="bms_live", remaining_ah=5.2, soc_pct=67, current_a=-1.5, pack_v=38.55, temp_c=[25, -2])),
    ("m365", m365(0x25, 0x40, "15H", *range(3850, 3860), *[0] * 5),
     dict(kind="bms_cells", cell_v=[mv / 1000 for mv in range(3850, 3860)])),
    ("m365", m365(0x23, 0xB0, "5HhHI2Hh", 0, 0, 0, 0, 67, 18500, 0, 123456, 0, 0, 215),
     dict(kind="esc_status", soc_pct=67, speed_kmh=18.5, odometer_m=123456, frame_temp_c=21.5)),
]


@pytest.mark.parametrize("device, frame, expected", MADE_UP, ids=[f"{row[0]} {row[2]['kind']}" for row in MADE_UP])
def test_a_made_up_frame_decodes_to_what_it_was_made_of(device, frame, expected):
    decoded = decode(device, frame)
    assert {key: decoded.get(key) for key in expected} == expected


def test_a_made_up_reply_of_firmware_2_is_refused_by_name():
    assert "firmware 2.x" in run("agent", "decode", "vesc", vesc("B55x", 4), status=1).stderr


@pytest.mark.parametrize("device", ["jbd", "daly", "vesc", "m365"])
def test_every_captured_frame_decodes_to_its_values(shared, device):
    supported = [capture for capture in captures(shared, device) if capture["kind"] != "get_values_fw2"]
    assert supported
    for capture in supported:
        decoded = decode(device, capture["hex"], *hints_for(capture))
        expected = capture["expect"] | {"kind": capture["kind"]}
        assert {key: decoded.get(key) for key in expected} == expected, capture["hex"]


def test_firmware_2_is_refused_by_name(shared):
    old = [capture for capture in captures(shared, "vesc") if capture["kind"] == "get_values_fw2"]
    assert old
    for capture in old:
        assert "firmware 2.x" in run("agent", "decode", "vesc", capture["hex"], status=1).stderr


def test_an_old_jbd_needs_no_hint(shared):
    unnamed = [capture for capture in captures(shared, "jbd") if "requested_register" in capture]
    assert [decode("jbd", capture["hex"])["kind"] for capture in unnamed] == ["basic", "cells"]


def test_dalys_padding_is_left_out_without_a_hint():
    assert decode("daly", "a5019608014042ffffffff00c3")["temp_c"] == [24, 26]


@pytest.mark.parametrize("between", [" ", ":", ".", ", 0x"])
def test_hex_may_be_spelled_as_sniffers_print_it(between):
    spelled = between.join(f"{byte:02X}" for byte in bytes.fromhex(JBD_CELLS))
    assert decode("JBD", *spelled.split())["cell_v"] == [3.875, 3.868, 3.858, 3.869]


@pytest.mark.parametrize("spelling", ["0x{:X},", "\\x{:02x}"])
def test_hex_may_be_spelled_as_c_and_python_print_it(spelling):
    spelled = "".join(map(spelling.format, bytes.fromhex(JBD_CELLS)))
    assert decode("jbd", spelled)["cell_v"] == [3.875, 3.868, 3.858, 3.869]


def test_frames_that_are_left_undecoded_are_mentioned():
    assert "first of 2 frames" in run("agent", "decode", "jbd", JBD_CELLS, JBD_CELLS).stderr
    assert run("agent", "decode", "jbd", JBD_CELLS).stderr == ""


@pytest.mark.parametrize("words, status, cause", [
    (["jbd", JBD_CELLS.replace("0f23", "0f24")], 1, "checksum"),
    (["jbd", JBD_CELLS[:-4]], 1, "no whole jbd frame"),
    (["jbd", "dda50300fffd77"], 1, "request"),
    (["daly", "a540900800000000000000007d"], 1, "echoes"),
    (["daly", "a501900800000000000000003e"], 1, "zeros"),
    (["daly", "a5019508010ef60fac0d300040", "--cell-count=6"], 1, "value 4 is missing"),
    (["jbd", "dd0"], 2, "byte 2"),
    (["jbd", "00" * 4097], 2, "4096"),
    (["ninebot", "00"], 2, "jbd, daly, vesc or m365"),
])
def test_what_cannot_be_decoded_is_refused_with_its_cause(words, status, cause):
    done = run("agent", "decode", *words, status=status)
    assert cause in done.stderr and not done.stdout
