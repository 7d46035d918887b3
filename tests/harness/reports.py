"""Packed reports, written from schema/telemetry.proto alone: nothing here shares code with the programs."""

import datetime
import importlib
import subprocess
import sys
import tempfile
import time

from harness.programs import ROOT

with tempfile.TemporaryDirectory() as _folder:
    subprocess.run(["protoc", f"-I{ROOT}/schema", f"--python_out={_folder}", "telemetry.proto"], check=True)
    sys.path.append(_folder)
    wire = importlib.import_module("telemetry_pb2")
    sys.path.remove(_folder)

SECOND, MINUTE, HOUR, DAY = 1000, 60_000, 3_600_000, 86_400_000

# The API's name: the wire's, and its steps in one unit.
COLUMNS = {
    "current_a": ("current_ma", 1000),
    "voltage_v": ("voltage_mv", 1000),
    "speed_kmh": ("speed_tenth_kmh", 10),
    "soc_pct": ("soc_hundredth_pct", 100),
    "soh_pct": ("soh_tenth_pct", 10),
    "soh_sigma_pct": ("soh_sigma_tenth_pct", 10),
    "range_km": ("range_hundredth_km", 100),
}
BANK_COLUMNS = {"bank_v": ("bank_mv", 1000), "bank_temp_c": ("bank_temp_tenth_c", 10)}

# Added to a report, it makes it 30 KB longer with a field that the server does not know.
PADDING = b"\xfa\x07\xb0\xea\x01" + bytes(30_000)


def now_ms():
    return int(time.time() * 1000)


def rfc3339(time_ms):
    moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(milliseconds=time_ms)
    return moment.isoformat(timespec="milliseconds") + "Z"


def ms_of(text):
    return round(datetime.datetime.fromisoformat(text).timestamp() * 1000)


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _tokens(values):
    tokens, running = [], 0
    for value in values:
        if value is None:
            tokens.append(1 << 2 | 3)
        elif value == running and tokens and tokens[-1] & 3 == 1:
            tokens[-1] += 1 << 2
        elif value == running:
            tokens.append(1 << 2 | 1)
        else:
            change, running = value - running, value
            tokens.append((2 * change if change >= 0 else -2 * change - 1) << 1)
    return b"".join(map(_varint, tokens))


def _steps(value, scale):
    return None if value is None else round(value * scale)


def _bank_steps(samples, name, scale, bank_count):
    steps, earlier = [], [0] * len(samples)
    for bank in range(bank_count):
        for i, sample in enumerate(samples):
            value = _steps(sample[name][bank], scale) if name in sample else None
            steps.append(None if value is None else value - earlier[i])
            earlier[i] = earlier[i] if value is None else value
    return steps


def pack_report(samples, interval_ms=SECOND, **fields):
    """Each sample is a dictionary under the API's names, and `fields` are the Report's own. By default it ends now."""
    bank_count = max(len(sample.get(name, ())) for sample in samples for name in BANK_COLUMNS)
    report = {
        "format": 1,
        "time_ms": now_ms() - interval_ms * (len(samples) - 1),
        "sample_count": len(samples),
        "bank_count": bank_count,
        "interval_ms": _tokens([interval_ms] * (len(samples) - 1)),
    }
    for name, (column, scale) in COLUMNS.items():
        report[column] = _tokens([_steps(sample.get(name), scale) for sample in samples])
    for name, (column, scale) in BANK_COLUMNS.items():
        report[column] = _tokens(_bank_steps(samples, name, scale, bank_count))
    return wire.Report(**{**report, **fields}).SerializeToString()
