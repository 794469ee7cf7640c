"""Flies a week with known troubles, and compares its report with what truly happened.

    python benchmarks/history_week.py [FOLDER]

The folder gets the history and the report. It takes about a quarter of an hour.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))


def main(folder):
    from support.week import Week, disagreements

    folder.mkdir(parents=True, exist_ok=True)
    week = Week(history := folder / "week.sqlite").play()
    files = [f"--output={folder / name}" for name in ("week.json", "week.html", "week.csv")]
    report = [sys.executable, "-m", "aoi_planner", "report", history, "--timezone=Europe/Zurich"]
    subprocess.run([*report, *files], check=True)
    found = disagreements(week, json.loads((folder / "week.json").read_text()))
    breaches = sum(map(len, week.breaches.values()))
    print(f"\nTruly {breaches} breaches, {len(week.flights)} flights,", end=" ")
    print(f"{sum(week.collected.values())} visits. {history.stat().st_size / 7e6:.2f} MB a day.")
    print(*found or ["The report agrees with all of them."], sep="\n")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if sys.argv[1:] else tempfile.mkdtemp())))
