"""Emulated battery boards, through the real agent, to REST. The bytes expected are from the protocols' descriptions."""

import re

from harness.programs import wait_for
from harness.scooter import each, side_by_side

ROUGH = "split,corrupt,noise"
READS = {
    "jbd": rb"(\xdd\xa5(\x03\x00\xff\xfd|\x04\x00\xff\xfc)\x77)+",
    "daly": rb"(\xa5\x40[\x90-\x98]\x08\x00{8}.)+",
    "m365": rb"",
}
JBD_BOTH_ON, JBD_CHARGE_OFF, JBD_BOTH_OFF = "dd5ae1020000ff1d77", "dd5ae1020001ff1c77", "dd5ae1020003ff1a77"
DALY_DISCHARGE_OFF, DALY_CHARGE_OFF = "a540d9080000000000000000c6", "a540da080000000000000000c7"


def start(scooter, kind, *flags, quirks="", **keys):
    scooter.emulate(*flags, board=kind, quirks=quirks)
    return scooter.start(board={"kind": kind, "port": "board", **keys})


def assert_only_read(scooter, kind):
    assert re.fullmatch(READS[kind], scooter.heard("board"), re.DOTALL)


def assert_near_some(value, truths, tolerance):
    assert min(truths) - tolerance <= value <= max(truths) + tolerance


@each(jbd=dict(kind="jbd", quirks=ROUGH),
      jbd_of_2017=dict(kind="jbd", quirks="unnamed,sleepy,zero-charge,current-floor"),
      jbd_of_late=dict(kind="jbd", quirks="tail,tenfold,no-sensors", sensors=set()),
      daly=dict(kind="daly", quirks=ROUGH + ",all-frames"),
      daly_inverted=dict(kind="daly", quirks="from-zero,all-frames,inverted", invert_current="true"),
      m365=dict(kind="m365", quirks=ROUGH),
      m365_replaced=dict(kind="m365", quirks="replacement", baud=76800, sensor_banks="-, 1", sensors={0}))
def test_a_ride_reaches_rest_and_the_board_is_only_read(scooter, kind, quirks, sensors=frozenset({2, 7}), **keys):
    start(scooter, kind, "--temp-c=-5", quirks=quirks, **keys)
    scooter.do("throttle 1")
    scooter.await_status(lambda status: status["current_a"] > 10, "the ride's current")
    truths = [truth for truth in scooter.trace() + scooter.truths_over(5) if "bank_v" in truth]
    scooter.finish()

    samples = scooter.samples()
    assert max(sample["current_a"] for sample in samples) > 10
    for sample in samples:
        assert_near_some(sample["current_a"], [truth["current_a"] for truth in truths], 1)
        assert_near_some(sample["voltage_v"], [truth["voltage_v"] for truth in truths], 0.5)
        assert max(sample["bank_v"]) - min(sample["bank_v"]) < 0.1
        assert_near_some(sample["bank_v"][9], [truth["bank_v"][9] for truth in truths], 0.05)
        temps_c = {bank: temp_c for bank, temp_c in enumerate(sample["bank_temp_c"]) if temp_c is not None}
        assert set(temps_c) == sensors and all(-7 <= temp_c <= -3 for temp_c in temps_c.values())
    assert 55 < samples[-1]["soc_pct"] < 85
    assert set(scooter.story()) <= {"too_cold_to_charge"}
    assert "no temperature sensor on bank" in scooter.log()
    assert_only_read(scooter, kind)


@each(jbd_unplugged=dict(kind="jbd", fail="unplug board", mend="plug board", cause="cannot open it"),
      jbd_noisy=dict(kind="jbd", fail="quirk garbage", mend="mend garbage", cause="noise"),
      jbd_slow=dict(kind="jbd", fail="quirk slow", mend="mend slow", cause="JBD board on"),
      daly_unplugged=dict(kind="daly", fail="unplug board", mend="plug board", cause="cannot open it"),
      daly_echoing=dict(kind="daly", fail="quirk echo", mend="mend echo", cause="asleep"),
      daly_sending_zeros=dict(kind="daly", fail="quirk zeros", mend="mend zeros", cause="asleep"),
      m365_unplugged=dict(kind="m365", fail="unplug board", mend="plug board", cause="cannot open it"),
      m365_without_cells=dict(kind="m365", fail="quirk silent", mend="mend silent", cause="silent", quirks="no-cells"))
def test_a_failed_board_is_one_fault_and_no_data_and_recovers(scooter, kind, fail, mend, cause, quirks=""):
    start(scooter, kind, quirks=quirks)
    scooter.do(fail)
    status = scooter.await_status(lambda status: not status["discharge_allowed"], "protection to fail safe")
    assert [fault["kind"] for fault in status["faults"]] == ["board_fault"]
    assert cause in scooter.await_event("board_fault")["detail"]
    vehicle = scooter.api.get(scooter.vehicle.path)
    assert (vehicle["voltage_v"], vehicle["conditions"]) == (None, ["board_fault"])
    assert {status["current_a"], *status["bank_v"], *status["bank_temp_c"]} == {None}

    scooter.do(mend)
    scooter.await_status(lambda status: status["discharge_allowed"] and not status["faults"], "recovery")
    scooter.finish()
    assert scooter.story() == ["board_fault", "-board_fault"]
    samples = scooter.samples()
    assert all(sample["voltage_v"] is None or 38 < sample["voltage_v"] < 41 for sample in samples)
    assert samples[-1]["voltage_v"]


@side_by_side
def test_a_board_missing_at_the_start_fails_safe_and_its_fault_ends_after_a_restart(scooter):
    scooter.emulate("--controller")
    scooter.do("unplug board")
    wait_for(lambda: not (scooter.dir / "board").exists(), "the unplugging")
    devices = dict(board={"kind": "jbd", "port": "board"}, controller={"port": "controller"})
    scooter.start(**devices)
    scooter.await_status(lambda status: status["voltage_v"] and not status["discharge_allowed"], "failing safe")
    scooter.stop()
    scooter.do("plug board")
    scooter.start(**devices)
    scooter.await_event("board_fault", cleared=True)
    assert scooter.story() == ["board_fault", "-board_fault"]


@side_by_side
def test_an_m365_whose_master_stops_asking_for_the_cells_is_no_fault(scooter):
    start(scooter, "m365")
    scooter.await_status(lambda status: status["bank_v"][0], "the cells")
    scooter.do("quirk no-cells")
    scooter.await_status(lambda status: not status["bank_v"][0], "the cells to lapse")
    scooter.truths_over(4)
    status = scooter.await_status(bool, "its status")
    assert status["discharge_allowed"] and not status["faults"]


@each(pack_at_0_v=dict(kind="jbd", quirk="zero-pack", fault="voltage_sensor_fault", read=lambda v: v["voltage_v"]),
      cell_at_0_v=dict(kind="m365", quirk="zero-cell", fault="voltage_sensor_fault", read=lambda v: v["bank_v"][9]),
      jbd_cell_at_0_v=dict(kind="jbd", quirk="zero-cell", fault="voltage_sensor_fault",
                           read=lambda v: v["bank_v"][9]),
      minus_40_c=dict(kind="daly", quirk="open-sensor", fault="temperature_sensor_fault",
                      read=lambda v: v["bank_temp_c"][2]))
def test_an_impossible_value_with_a_good_checksum_is_a_sensor_fault(scooter, kind, quirk, fault, read):
    start(scooter, kind, quirks=quirk)
    scooter.await_event(fault)
    assert scooter.story() == [fault]
    assert [read(sample) for sample in scooter.samples()] == [None] * len(scooter.samples())


@each(jbd=dict(kind="jbd", off=[JBD_BOTH_OFF]), daly=dict(kind="daly", off=[DALY_DISCHARGE_OFF, DALY_CHARGE_OFF]))
def test_over_temperature_switches_the_board_off_until_it_cools(scooter, kind, off):
    start(scooter, kind, "--temp-c=43", switching="true")
    assert all(truth["charge_on"] and truth["discharge_on"] for truth in scooter.truths_over(2))
    assert not any(command in scooter.heard("board").hex() for command in off)

    scooter.do("temperature 45.9")
    scooter.await_truth(lambda truth: not truth["charge_on"] and not truth["discharge_on"], "both switches off")
    wait_for(lambda: all(command in scooter.heard("board").hex() for command in off), "the switch-off bytes")
    scooter.await_event("over_temperature")
    scooter.do("temperature 38")
    scooter.await_truth(lambda truth: truth["charge_on"] and truth["discharge_on"], "both switches on")


@each(jbd=dict(kind="jbd"), daly=dict(kind="daly"))
def test_without_leave_to_switch_over_temperature_only_warns(scooter, kind):
    start(scooter, kind, "--temp-c=50")
    scooter.await_event("over_temperature")
    scooter.truths_over(2)
    scooter.stop()
    assert_only_read(scooter, kind)


@side_by_side
def test_frost_switches_only_charge_off(scooter):
    start(scooter, "jbd", "--temp-c=-5", switching="true")
    assert scooter.await_truth(lambda truth: not truth["charge_on"], "charge off")["discharge_on"]
    wait_for(lambda: JBD_CHARGE_OFF in scooter.heard("board").hex(), "the bytes")


@each(jbd=dict(kind="jbd", says="discharge over-current", switching="true"),
      daly=dict(kind="daly", says="discharge over-current", switching="true"),
      m365=dict(kind="m365", says="hot"))
def test_the_boards_own_trip_is_reported_and_never_becomes_a_lock(scooter, kind, says, **keys):
    start(scooter, kind, quirks="tripped", **keys)
    assert scooter.await_event("board_alarm")["detail"] == says
    scooter.truths_over(2)
    scooter.do("mend tripped")
    scooter.await_event("board_alarm", cleared=True)
    assert scooter.story() == ["board_alarm", "-board_alarm"]
    assert all(entry.get("discharge_on", True) for entry in scooter.trace())
    assert (JBD_BOTH_ON in scooter.heard("board").hex()) == (kind == "jbd")


@each(jbd=dict(kind="jbd"), daly=dict(kind="daly"))
def test_a_switch_that_stays_on_is_a_fault(scooter, kind):
    start(scooter, kind, "--temp-c=50", quirks="stuck-switch", switching="true")
    scooter.await_status(lambda status: "does not switch off" in str(status["faults"]), "the fault")
    scooter.await_event("switch_fault")


@side_by_side
def test_a_daly_with_the_wrong_sign_is_named_and_its_charge_never_passes_for_discharge(scooter):
    start(scooter, "daly", quirks="inverted")
    scooter.do("charger 3")
    assert "invert_current = true" in scooter.await_event("current_sign_fault")["detail"]
    currents_a = [sample["current_a"] for sample in scooter.samples()]
    assert max(currents_a) < 0.5 and -3.3 < currents_a[-1] < -2.7


@each(jbd=dict(kind="jbd", soc=0.7, pack_id=None), daly=dict(kind="daly", soc=0.3, pack_id=None),
      m365=dict(kind="m365", soc=0.3, pack_id="3JBG-000000002"))
def test_a_swap_is_noticed_and_the_charge_is_the_new_packs(scooter, kind, soc, pack_id):
    start(scooter, kind)
    scooter.do("unplug board")
    scooter.await_event("board_fault")
    scooter.do(f"swap {soc}", "plug board")
    scooter.await_event("board_fault", cleared=True)
    assert scooter.story() == ["board_fault", "pack_swapped", "-board_fault"]
    vehicle = scooter.api.get(scooter.vehicle.path)
    assert abs(vehicle["soc_pct"] - 100 * soc) < 12
    assert vehicle["pack_id"] == (pack_id or scooter.vehicle.id)


@side_by_side
def test_a_board_with_other_cells_than_the_battery_type_gives_no_data(scooter):
    other = scooter.dir / "other.conf"
    other.write_text(re.sub(r"series *= *10", "series = 13", scooter.vehicle.config.read_text()))
    scooter.emulate(config=other)
    scooter.start(board={"kind": "jbd", "port": "board"})
    assert "13 cells in series, but battery.series is 10" in scooter.await_event("board_fault")["detail"]
    assert {sample["voltage_v"] for sample in scooter.samples()} == {None}
