"""The time that `fit` takes, and the speed and memory of `replay`. Times are the processor's; both use one core."""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.bench import Figures, command, cost_of, peak_mib_of, shared_data  # noqa: E402

RATING = ["--chemistry=nmc", "--capacity-ah=3", "--min-v=2.8", "--max-v=4.2"]
SHORT_ROWS = 50_000
MEMORY_NOISE = 1.05


def write_log(path, ride, row_count):
    """The ride over and over, a day apart."""
    rows = [line.split(",", 1) for line in ride.read_text().splitlines()]
    with path.open("w") as log:
        print(*rows[0], sep=",", file=log)
        for row in range(row_count):
            day, place = divmod(row, len(rows) - 1)
            time_s, readings = rows[place + 1]
            print(float(time_s) + 86400 * day, readings, sep=",", file=log)
    return path


def main(scratch):
    figures = Figures("Estimation")
    logs = sorted(shared_data("data/lg-18650hg2/fit").glob("*.csv"))
    model = scratch / "model.json"
    reading_s = sum(cost_of(command("agent", "convert", log)).cpu_s for log in logs)
    fit_s = cost_of(command("server", "fit", *RATING, "--out", model, *logs)).cpu_s
    figures.add("fit of the LG set", fit_s, "s", reading_s, "`convert` of its logs", maximum=30)

    ride = next(log for log in logs if log.name.startswith("drive_25c"))
    short, long = (write_log(scratch / f"{rows}.csv", ride, rows) for rows in (SHORT_ROWS, 10 * SHORT_ROWS))
    replay = command("agent", "replay", "--model", model)
    converted = 10 * SHORT_ROWS / cost_of(command("agent", "convert", long)).cpu_s
    replayed = 10 * SHORT_ROWS / cost_of([*replay, long]).cpu_s
    figures.add("replay", replayed, "rows a second", converted, "`convert`", minimum=100_000)

    short_mib, long_mib = (peak_mib_of([*replay, "--report", scratch / "report.html", log]) for log in (short, long))
    figures.add("memory to replay 500,000 rows", long_mib, "MiB", short_mib, "a tenth of them",
                maximum=round(MEMORY_NOISE * short_mib, 2))
    figures.finish()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
