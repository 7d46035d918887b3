"""`ampherd-agent decode` on captured frames, and on what people paste."""

import json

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
