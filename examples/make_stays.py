"""Write a synthetic care unit: who was in which room, and when. No real person is behind it.

Usage: python examples/make_stays.py [FOLDER]
"""

import csv
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

OPENING, DAYS, ROOMS, BEDS = datetime(2024, 3, 4), 14, 8, 4
# For each role: how many there are, the rooms that one covers, and the visits and hours a day.
STAFF = {"nurse": (12, 2, 2, 3.0), "carer": (6, 4, 2, 2.0), "doctor": (2, 8, 3, 0.5)}


def unit():
    """Stays as (person, room, first hour, last hour), and each person's role and severity."""
    random, stays, people = np.random.default_rng(3), [], []
    for bed in range(ROOMS * BEDS):
        resident, rooms = f"resident-{bed + 1:02}", [bed // BEDS, random.integers(ROOMS)]
        moves = 24 * random.integers(2, DAYS) if random.random() < 0.2 else 24 * DAYS
        stays += [(resident, rooms[0], 0, moves), (resident, rooms[1], moves, 24 * DAYS)]
        people.append((resident, "resident", random.choice([5, 10, 30])))
    for role, (count, reach, visits, hours) in STAFF.items():
        for number in range(count):
            people.append((person := f"{role}-{number + 1:02}", role, 1))
            rooms = (number * ROOMS // count + np.arange(reach)) % ROOMS
            for day in np.flatnonzero(random.random(DAYS) < 0.6):
                for visit, room in enumerate(random.choice(rooms, visits, replace=False)):
                    start = 24 * day + 8 + 4 * visit + random.integers(3) / 2
                    stays.append((person, room, start, start + hours))
    return sorted((stay for stay in stays if stay[2] < stay[3]), key=lambda stay: stay[2]), people


def main(folder):
    stays, people = unit()
    rows = [
        [person, f"room-{room + 1}"]
        + [f"{OPENING + timedelta(hours=float(hour)):%Y-%m-%d %H:%M}" for hour in hours]
        for person, room, *hours in stays
    ]
    for name, table in (
        ("unit_stays.csv", [["person", "room", "start", "end"], *rows]),
        ("unit_people.csv", [["id", "role", "severity"], *people]),
    ):
        with (folder / name).open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(table)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
