#!/usr/bin/python3
"""Score every method on the measured cells in ../shared, and rewrite the table in docs/estimation.md."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
PAGE = ROOT / "docs/estimation.md"
METHODS = ["counting", "fuel-gauge", "ann", "ann-situated", "fnn-cmac", "fused"]


def fit(cell: Path, model: Path) -> None:
    battery = json.loads((cell / "battery.json").read_text())
    rating = [f"--{key.replace('_', '-')}={battery[key]}" for key in ("chemistry", "capacity_ah", "min_v", "max_v")]
    logs = sorted((cell / "fit").glob("*.csv"))
    words = [ROOT / "build/bin/ampherd-server", "fit", *rating, f"--out={model}", *logs]
    subprocess.run(words, check=True, stdout=subprocess.DEVNULL)


def score(cell: Path, model: Path, method: str) -> dict[str, tuple[str, str]]:
    """Each measure's mean and its target."""
    words = [SHARED / "tools/score", cell.name, f"--model={model}", f"--method={method}"]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True)
    rows = [line.split() for line in done.stdout.splitlines() if line.startswith(cell.name)]
    if done.stderr or not rows:
        sys.exit(f"{method} on {cell.name}: {done.stderr}")
    return {measure: (mean, target) for _, measure, mean, _, target, _ in rows}


def rows_for(cell: Path, model: Path) -> list[str]:
    fit(cell, model)
    scores = [score(cell, model, method) for method in METHODS]
    return [
        " | ".join([f"| {cell.name}", f"`{measure}`", *(found[measure][0] for found in scores), f"{target} |"])
        for measure, (_, target) in scores[0].items()
    ]


def main() -> None:
    lines = [" | ".join(["| Cell", "Measure", *(f"`{method}`" for method in METHODS), "Target |"])]
    lines.append("| --- | --- |" + " ---: |" * (len(METHODS) + 1))
    with tempfile.TemporaryDirectory() as scratch:
        for battery in sorted(SHARED.glob("data/*/battery.json")):
            lines += rows_for(battery.parent, Path(scratch) / "model.json")
    if len(lines) == 2:
        sys.exit(f"{SHARED} has no cells to score")
    table = "\n".join(lines) + "\n"
    PAGE.write_text(re.sub(r"^\| Cell \| Measure .*\n(\|.*\n)*", table, PAGE.read_text(), flags=re.MULTILINE))
    print(table, end="")


if __name__ == "__main__":
    main()
