"""`ampherd-agent convert`, and through it the log reader that every command shares."""

import csv
import gzip
import io

import pytest

from harness import cell
from harness.agent import write_log
from harness.programs import RELEASE, run


def columns(text):
    rows = list(csv.DictReader(io.StringIO(text)))
    return {name: [float(row[name]) if row[name] else None for row in rows] for name in rows[0]}


@pytest.fixture
def convert(tmp_path):
    def convert(log, *flags, status=0):
        path = tmp_path / "log.csv"
        path.write_bytes(log if isinstance(log, bytes) else log.encode())
        return run("agent", "convert", *flags, path, status=status)

    return convert


@pytest.mark.parametrize("name, rows, span_s, current_a, voltage_v, maker", [
    ("digatron_lg_hg2_us06.csv", 270, 26.9, (-1.829, 11.774), (3.218, 4.200), "Digatron"),
    ("arbin_a123_ocv.csv", 299, 8932.8, (0, 0.077), (3.410, 3.585), "Arbin"),
    ("maccor_beep.078", 298, 4965.6, (-4.705, 4.706), (3.420, 4.300), "Maccor"),
    ("neware_flat.csv", 299, 17880, (0, 0), (2.917, 2.945), "Neware"),
    ("vesc_tool.csv", 299, 23.25, (-0.01, 38.31), (45.9, 49.2), "VESC Tool"),
    ("wheellog.csv", 299, 61.1, (-9.54, 10.13), (63.59, 67.44), "WheelLog"),
])
def test_real_exports_give_their_published_readings(shared, name, rows, span_s, current_a, voltage_v, maker):
    done = run("agent", "convert", shared / "exports" / name)
    got = columns(done.stdout)
    assert list(got)[:4] == ["time_s", "current_a", "voltage_v", "temp_c"]
    assert len(got["time_s"]) == rows
    assert got["time_s"][-1] - got["time_s"][0] == pytest.approx(span_s, abs=0.051)
    assert (min(got["current_a"]), max(got["current_a"])) == pytest.approx(current_a, abs=0.0005)
    assert (min(got["voltage_v"]), max(got["voltage_v"])) == pytest.approx(voltage_v, abs=0.0005)
    assert maker in done.stderr and "took current as positive on" in done.stderr

    again = run("agent", "convert", "-", input=done.stdout)
    assert (again.stdout, again.stderr) == (done.stdout, "")


def test_a_real_impedance_sweep_is_refused(shared):
    done = run("agent", "convert", shared / "exports/digatron_eis_panasonic.csv", status=1)
    assert "digatron_eis_panasonic.csv:30: this is an impedance sweep" in done.stderr
    assert done.stdout == ""


def test_a_made_up_impedance_sweep_is_refused(convert):
    sweep = "".join(f"{at},0,3.7,{1000 / 2**at},{20 + at},{-1 - at}\n" for at in range(12))
    done = convert("Time,Current,Voltage,Freq,Zreal,Zimg\n" + sweep, status=1)
    assert "this is an impedance sweep" in done.stderr and done.stdout == ""


def test_a_made_up_ride_keeps_its_rows_and_values_and_converts_to_itself(tmp_path):
    log = write_log(tmp_path / "ride.csv", cell.ride())
    done = run("agent", "convert", log)
    assert columns(done.stdout) == columns(log.read_text()) and done.stderr == ""
    assert run("agent", "convert", "-", input=done.stdout).stdout == done.stdout


def test_every_reference_log_keeps_its_rows_and_values(shared):
    logs = [path for path in [*shared.glob("data/*/*/*.csv"), *shared.glob("rides/*/*.csv")] if path.stem != "index"]
    assert len(logs) > 100
    for path in logs:
        is_ride = path.parent.name in ("scooter-trips", "speed-cycles")
        done = run("agent", "convert", *["--ride"] * is_ride, path, bin=RELEASE)
        assert done.stderr == ""
        lines, got = path.read_text().splitlines(), done.stdout.splitlines()
        assert len(got) == len(lines)
        want, got = (columns("\n".join(each[:1] + each[1::97])) for each in (lines, got))
        if is_ride:
            want["speed_kmh"] = [speed if speed is not None and speed >= 0 else None for speed in want["speed_kmh"]]
        for name in want.keys() & got.keys():
            assert got[name] == want[name], (path, name)


# Each is one story: at rest, then 10 and 20 s in at 2 A of discharge, then 30 s in at 1 A of charge.
SHAPES = {
    "maccor with durations, no sign and unplugged probes":
        "Today's Date:\t14 March 2021\tDate of Test:\t11 March 2021, 1:00:00 PM\n"
        "Rec#\tCyc#\tStep\tTestTime\tStepTime\tAmps\tVolts\tState\tDPt Time\tAux #1\t Units\tAux #2\t Units\t\n"
        "1\t0\t1\t  0d 00:00:0\t  0d 00:00:0\t0.0\t4.1\tR\t03/11/2021 13:00:00\t-2501.7\t C  \t3.3\t V  \t\n"
        "2\t0\t2\t  0d 00:00:10\t  0d 00:00:10\t2.0\t4.0\tD\t03/11/2021 13:00:10\t-2501.7\t C  \t3.3\t V  \t\n"
        "3\t0\t2\t  0d 00:00:20\t  0d 00:00:20\t2.0\t3.9\tD\t03/11/2021 13:00:20\t-2501.7\t C  \t3.3\t V  \t\n"
        "4\t0\t3\t  0d 00:00:30\t  0d 00:00:10\t1.0\t4.2\tC\t03/11/2021 13:00:30\t-2501.7\t C  \t3.3\t V  \t\n",
    "maccor with unmarked minutes and millivolts":
        "Rec\tCycle C\tStep\tTestTime\tmAmps\tVolts\tMd\tDPT Time\tTemp 1\n"
        "1\t0\t1\t0\t0\t4100\tR\t05-Nov-23 11:59:45 PM\t0\n2\t0\t2\t0.166667\t2000\t4000\tD\t05-Nov-23 11:59:55 PM\t0\n"
        "3\t0\t2\t0.333333\t2000\t3900\tD\t06-Nov-23 12:00:05 AM\t0\n"
        "4\t0\t3\t0.5\t1000\t4200\tC\t06-Nov-23 12:00:15 AM\t0\n",
    "arbin with no units":
        "Data_Point,Test_Time,DateTime,Step_Time,Step_Index,Current,Voltage,dV/dt\n0,0,1500000000.5,,,0,4.1,0\n"
        "1,10,1500000010.5,,,-2,4,0\n2,20,1500000020.5,,,-2,3.9,0\n3,30,1500000030.5,,,1,4.2,0\n",
    "arbin resumed from zero":
        "Data Point,Date Time,Test Time (s),Step Index,Current (A),Voltage (V)\n"
        "1,\t10/10/2023 16:00:00.5,500,1,0,4.1\n2,\t10/10/2023 16:00:10.5,510,2,-2,4\n"
        "3,\t10/10/2023 16:00:20.5,1,2,-2,3.9\n4,\t10/10/2023 16:00:30.5,11,3,1,4.2\n",
    "neware nested, with step times and no sign":
        "Cycle ID\tCap_Chg(mAh)\tCap_DChg(mAh)\n\tStep ID\tStep Name\tStep Time(H:M:S:ms)\tEnd Vol(mV)\n"
        "\t\tRecord ID\tTime(H:M:S:ms)\tVol(mV)\tCur(mA)\tTemperature(?)\n1\t2.7\t11.1\n"
        "\t1\tRest\t0:00:00:000\t4100\n\t\t1\t0:00:00:000\t4100\t0\t0.0\n"
        "\t2\tCC_DChg\t0:00:20:000\t3900\n\t\t2\t0:00:10:000\t4000\t2000\t0.0\n\t\t3\t0:00:20:000\t3900\t2000\t0.0\n"
        "\t3\tCCCV_Chg\t0:00:10:000\t4200\n\t\t4\t0:00:10:000\t4200\t1000\t0.0\n",
    "neware nested, with a step on its cycle's line":
        "Cycle Index,Chg. Cap.(Ah),Chg. Time\n,Step Index,Step Type,Step Time\n"
        ",,DataPoint,Time,Total Time,Current(A),Voltage(V)\n1,0.003,00:00:10,1,Rest,00:00:00\n"
        ",,1,00:00:00,00:00:00,0,4.1\n,2,CC DChg,00:00:20\n,,2,00:00:10,00:00:10,-2,4\n,,3,00:00:20,00:00:20,-2,3.9\n"
        ",3,CC Chg,00:00:10\n,,4,00:00:10,00:00:30,1,4.2\n",
    "neware in Chinese, paused between steps":
        "记录序号,状态,步次,电流(mA),电压(V),相对时间(h:min:s.ms),绝对时间\n1,搁置,1,0,4.1,0:00:00.000,2022/5/8 9:00:00\n"
        "2,恒流放电,2,2000,4,0:00:00.000,2022/5/8 9:00:10\n3,恒流放电,2,2000,3.9,0:00:10.000,2022/5/8 9:00:20\n"
        "4,恒流充电,3,1000,4.2,0:00:10.000,2022/5/8 9:00:30\n".encode("gbk"),
    "digatron in German":
        "Batteriename;Zelle 1\n\nSchritt;Zustand;Zeit;Programmdauer;Spannung;Strom;\n;;;;[V];[A];\n"
        "1;PAU;16.05.2020 08:00:00;1:00:00,0;4,100;0,000;\n2;ELA;16.05.2020 08:00:10;1:00:10,0;4,000;-2,000;\n"
        "2;ELA;16.05.2020 08:00:20;1:00:20,0;3,900;-2,000;\n3;LAD;16.05.2020 08:00:30;1:00:30,0;4,200;1,000;\n",
    "digatron with milliseconds headed as seconds":
        "Status,Timestamp,Program Duration#s,Voltage#V,Current#A\nPAU,2024-03-31 01:59:45+01:00,0,4.1,0\n"
        "DCH,2024-03-31 01:59:55+01:00,10000,4,-2\nDCH,2024-03-31 03:00:05+02:00,20000,3.9,-2\n"
        "CHA,2024-03-31 03:00:15+02:00,30000,4.2,1\n",
    "digatron saved by a spreadsheet":
        "Status,Prog Time,Voltage,Current\nTABLE,59:45.5,4.1,0\nTABLE,59:55.5,4,-2\nTABLE,00:05.5,3.9,-2\n"
        "TABLE,00:15.5,4.2,1\n",
    "vesc with two motors, over midnight":
        "ms_today;input_voltage;temp_motor;current_motor;current_in;current_in_setup;num_vescs;\n"
        "86385000;4.1;30;0;0;0;2;\n86395000;4;30;9;1;2;2;\n5000;3.9;30;9;1;2;2;\n15000;4.2;30;-5;-0.5;-1;2;\n",
    "vesc express":
        "Input Voltage:Input Voltage:V:2:0:0;Current:Current:A:2:0:0;Current In:Current In:A:2:0:0;t_day:Time:s:3:0:1\n"
        "4.1;0;0;500\n4;9;2;510\n3.9;9;2;520\n4.2;-5;-1;530\n",
    "wheellog at the end of summer time, cut short":
        "date,time,voltage,phase_current,current,battery_level,totaldistance,system_temp,temp2,mode,alert\n"
        "2020-10-25,02:59:45.000,4.1,0,0,90,5,27,40,0,\n2020-10-25,02:59:55.000,4,9,2,90,5,27,40,0,Speed 1, Speed 2\n"
        "2020-10-25,02:00:05.000,3.9,9,2,90,5,27,40,0,\n2020-10-25,02:00:15.000,4.2,-5,-1,90,5,27,40,0,\n"
        "2020-10-25,02:00:16.000,4",
    "anyone's, with charge positive and epoch milliseconds":
        "timestamp  I[uA]  U[mV]\n1700000000000 0 4100\n1700000010000 -2e6 4000\n1700000020000 -2e6 3900\n"
        "1700000030000 1e6 4200\n",
    "anyone's, with the date apart, units in cells and a remark of two lines":
        'Date,Time,Current,Voltage,Note\n01/02/2024,11:59:45 PM,0 A,4.1 V,"one\ntwo"\n'
        "01/02/2024,11:59:55 PM,2000 mA,4 V,\n02/02/2024,12:00:05 AM,2 A,3.9 V,\n02/02/2024,12:00:15 AM,−1 A,4.2 V,\n",
    "ours, joined from two files, with a total":
        "time_s,current_a,voltage_v\n0,0,4.1\n10,2,4\n20,2,3.9\n\ufefftime_s,current_a,voltage_v\n10,-1,4.2\n"
        "Total,3,16.2\n",
    "ours, with a state and no sign":
        "time_s,current_a,voltage_v,state\n0,0,4.1,rest\n10,2,4,Discharge\n20,2,3.9,Discharge\n30,1,4.2,Charge\n",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_other_shapes_tell_the_same_story(convert, shape):
    got = columns(convert(SHAPES[shape]).stdout)
    assert got.pop("time_s") == pytest.approx([0, 10, 20, 30], abs=1e-4)
    assert got == {"current_a": [0, 2, 2, -1], "voltage_v": [4.1, 4, 3.9, 4.2], "temp_c": [None] * 4}


def test_the_live_probe_is_chosen_and_its_dropouts_are_absent(convert):
    log = "Rec#\tTest (Sec)\tAmps\tVolts\tAux #1\t Units\tAux #2\t Units\n"
    log += "1\t0\t0\t4\t-2500\tC\t77\tF\n2\t0\t0\t4\t-2500\tC\t-4468\tF\n"
    done = convert(log)
    assert columns(done.stdout)["temp_c"] == [25, None]
    assert "log.csv:3: took an impossible value for a missing one" in done.stderr


def test_banks_speed_and_position_come_out_in_our_names(convert):
    done = convert("time_s,current_a,voltage_v,Speed (mph),Cell 1 (mV),Cell 2 (mV),bank1_temp_k,bank2_temp_c,lat,lon\n"
                   "5,1,7.5,10,3700,3800,293.15,30,53.3498053,-6.2603097\n6,1,7.5,-1,65535,3800,,,0,0\n")
    assert done.stdout == (
        "time_s,current_a,voltage_v,temp_c,speed_kmh,lat,lon,bank1_v,bank2_v,bank1_temp_c,bank2_temp_c\n"
        "5,1,7.5,25,16.09344,53.3498053,-6.2603097,3.7,3.8,20,30\n6,1,7.5,,,,,,3.8,,\n")
    assert convert(done.stdout).stdout == done.stdout


PULSES = "".join(f"{k},{k % 2},{3.8 + 0.1 * (k % 2):.1f}\n" for k in range(8))


def test_our_own_column_is_never_reversed_but_draws_a_warning(convert):
    done = convert("time_s,current_a,voltage_v\n" + PULSES)
    assert columns(done.stdout)["current_a"][1] == 1
    assert "--sign charge-positive" in done.stderr


def test_a_wheel_that_counts_backwards_is_found_out(convert):
    done = convert("time,current,voltage,battery_level,totaldistance\n" + PULSES)
    assert columns(done.stdout)["current_a"][1] == -1
    assert "against its maker's habit" in done.stderr


def test_flags_override_each_guess(convert):
    log = "a:b:c:d\n1:2:3:4\nczas:prąd:napięcie:temp\n1:1,500:3,700:20\n2:1,500:3,700:20\n".encode("cp1250")
    flags = ("--encoding=cp1250 --separator=: --decimal=point --header-line=3 --sign=charge-positive --column=time=1 "
             "--column=current=prąd --column=voltage=napięcie --column=temp=none --unit=time=min --unit=current=mA "
             "--unit=voltage=mV --quiet")
    done = convert(log, *flags.split())
    assert (done.stdout, done.stderr) == ("time_s,current_a,voltage_v,temp_c\n60,-1.5,3.7,\n120,-1.5,3.7,\n", "")


OURS = "time_s,current_a,voltage_v\n"
DATED = "date,current_a,voltage_v\n01/02/2024 10:00,1,4\n01/03/2025 10:00,1,4\n"
REFUSALS = {
    ":2: no current column; name it with --column current=NAME": "Date,2024-01-01\ntime_s,load,voltage_v\n0,1,4\n",
    ":1: no line in the first 1000 names the columns": "0,1,4\n1,1,4\n",
    ":1: no rows of readings": OURS,
    ": the file is empty": "",
    ":1: this is a workbook": b"PK\3\4" + bytes(60),
    ":1: this is compressed with gzip": gzip.compress(OURS.encode()),
    ":3: '1x' under 'current_a' is not a number": OURS + "0,1,4\n1,1x,4\n",
    ":3: 'noon' under 'time_s' is not a time": OURS + "0,1,4\nnoon,1,4\n",
    ":3: the time goes back by 1 s": OURS + "5,1,4\n4,1,4\n",
    ":2: 5 cells, where the header has 3; decimal commas": OURS + "0,1,5,3,9\n",
    ":3: only 2 of the header's 3 cells": OURS + "0,1,4\n1,1\n2,1,4\n",
    ":3: a quotation mark here is not closed": OURS + '0,1,4\n1,"1,4\n2,1,4\n',
    ":3: a second header, with other columns": OURS + "0,1,4\ntime_s,voltage_v,current_a\n1,4,1\n",
    ":2: the line is longer than 65536 bytes": OURS + "1" * 70000,
    ":1: nothing shows which way the current counts; give --sign": "Time (s),Current (A),Voltage (V)\n0,1,4\n1,1,4\n",
    ":2: a comma before three digits may mark decimals or thousands": "time_s\tcurrent_ma\tvoltage_v\n0\t1,500\t4\n",
    ":3: the date '01/03/2025 10:00' is ambiguous": DATED,
    ":1: 'date' has days but no times": "date,current_a,voltage_v\n2024-01-01,1,4\n",
    ":1: 'Current (mA/cm2)' has a unit that is not known": "time_s,Current (mA/cm2),voltage_v\n0,1,4\n",
    ":1: 'voltage_v' holds values that are impossible in its unit": OURS + "0,1,3700\n",
    ":1: 'Current' has no unit, and may be milliamperes": "Time,Current,Voltage\n0,0,3700\n1,500,3600\n",
    ":1: both 'voltage_v' and 'voltage_v' may be the voltage": "time_s,current_a,voltage_v,voltage_v\n0,1,4,3\n",
    ":1: 'bank33_v' is beyond the 32 banks": "time_s,current_a,voltage_v,bank33_v\n0,1,4,3\n",
}


@pytest.mark.parametrize("complaint", REFUSALS)
def test_a_refusal_names_the_file_the_line_and_the_cause(convert, complaint):
    assert "log.csv" + complaint in convert(REFUSALS[complaint], status=1).stderr


def test_the_date_order_settles_an_ambiguous_date(convert):
    assert columns(convert(DATED, "--date-order=mdy").stdout)["time_s"] == [0, 367 * 86400]
    assert columns(convert(DATED, "--date-order=dmy").stdout)["time_s"] == [0, 394 * 86400]


def test_bad_rows_are_left_out_and_counted_on_request(convert):
    done = convert(OURS + "5,1,4\n6,x,4\n2,1,4\n7,1,4\n", "--skip-bad-rows")
    assert columns(done.stdout)["time_s"] == [5, 7]
    assert "log.csv:3: left out a row that cannot be read (2 times" in done.stderr


@pytest.mark.parametrize("flag", ["--unit=current=V", "--column=power=P", "--column=time", "--separator=ab"])
def test_a_bad_flag_is_misuse(convert, flag):
    assert flag.split("=")[0] in convert(OURS, flag, status=2).stderr


def test_a_pipe_is_read_on_past_the_rows_that_were_surveyed():
    log = "time_s,current_a,voltage_v,temp_c\n" + "".join(f"{k},{k % 7},3.5,20\n" for k in range(20000))
    assert run("agent", "convert", "-", input=log).stdout == log
