"""Write a synthetic school: who was where in one week, and two vaccines. Nobody in it is real.

Usage: python examples/make_school.py [FOLDER]
"""

import csv
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

MONDAY, DAYS, PUPILS = datetime(2024, 9, 9), 5, 18
CLASSES = ("1A", "1B", "2A", "2B", "3A", "3B")
# For each place outside lessons: how many go, its days of the week, and its first and last hour.
OTHER_PLACES = {
    "breakfast club": (24, (0, 1, 2, 3, 4), 7.5, 8.5),
    "bus north": (20, (0, 1, 2, 3, 4), 15.0, 15.5),
    "bus south": (14, (0, 1, 2, 3, 4), 15.0, 15.5),
    "choir": (30, (1, 3), 15.5, 17.0),
    "football": (16, (0, 2), 15.5, 17.0),
    "canteen": (64, (0, 1, 2, 3, 4), 12.0, 12.5),
}
MEASURES = [
    ["name", "cost", "efficacy", "stock"],
    ["nasal spray", 1, "65%", ""],
    ["injection", 1.6, "95%", 20],
]


def school():
    """Stays as (person, place, day, first hour, last hour), and a row for each person."""
    random, stays, people = np.random.default_rng(5), [], []
    for name in CLASSES:
        members = [f"{name}-{number + 1:02}" for number in range(PUPILS)]
        people += [
            (pupil, name, "nasal spray" if random.random() < 0.08 else "") for pupil in members
        ]
        people.append((f"teacher-{name}", name, "nasal spray"))
        for day in range(DAYS):
            stays += [
                (who, f"room {name}", day, 9.0, 11.0) for who in (*members, f"teacher-{name}")
            ]
    pupils = [person for person, _, _ in people if not person.startswith("teacher")]
    for place, (count, days, first, last) in OTHER_PLACES.items():
        members = sorted(random.choice(pupils, count, replace=False))
        stays += [(who, place, day, first, last) for day in days for who in members]
    return sorted(stays, key=lambda stay: stay[2:4]), people


def main(folder):
    stays, people = school()
    rows = [
        [
            person,
            place,
            *(f"{MONDAY + timedelta(day, hours=hour):%Y-%m-%d %H:%M}" for hour in hours),
        ]
        for person, place, day, *hours in stays
    ]
    costs = [["place", "cost"], *([f"room {name}", "never"] for name in CLASSES)]
    for name, table in (
        ("school_stays.csv", [["person", "place", "start", "end"], *rows]),
        ("school_people.csv", [["id", "class", "barred"], *people]),
        ("school_costs.csv", costs),
        ("school_measures.csv", MEASURES),
    ):
        with (folder / name).open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(table)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
