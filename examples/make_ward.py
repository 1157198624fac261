"""Write the synthetic hospital ward in this folder. No real person or ward is behind it.

Usage: python examples/make_ward.py [FOLDER]
"""

import csv
import sys
from collections import Counter
from datetime import date, timedelta
from itertools import combinations
from pathlib import Path

import numpy as np

SEED, FIRST_DAY = 2013, date(2024, 3, 4)
BAYS, BEDS, NURSES_A_BAY, DOCTORS, ASSISTANTS, CLERKS, DAYS = 6, 6, 4, 8, 8, 4, 5


def make_ward():
    """The minutes that each pair spent together on each of five days, and each person's details."""
    random = np.random.default_rng(SEED)
    beds = [[f"patient-{bay * BEDS + bed + 1:02}" for bed in range(BEDS)] for bay in range(BAYS)]
    teams = [
        [f"nurse-{bay * NURSES_A_BAY + n + 1:02}" for n in range(NURSES_A_BAY)]
        for bay in range(BAYS)
    ]
    doctors, assistants, clerks = (
        [f"{role}-{number + 1:02}" for number in range(count)]
        for role, count in (("doctor", DOCTORS), ("assistant", ASSISTANTS), ("clerk", CLERKS))
    )
    nurses = [nurse for team in teams for nurse in team]
    staff = nurses + doctors + assistants + clerks
    pace = dict(zip(staff, random.lognormal(0, 0.4, len(staff)), strict=True))
    minutes = Counter()

    def meet(day, pairs, chance, mean):
        for one, other in pairs:
            if one != other and random.random() < chance * pace.get(one, 1):
                minutes[day, min(one, other), max(one, other)] += 1 + int(random.exponential(mean))

    for number in range(DAYS):
        day = FIRST_DAY + timedelta(number)
        for bay, (team, patients) in enumerate(zip(teams, beds, strict=True)):
            meet(day, combinations(patients, 2), 0.2, 8)
            meet(day, combinations(team, 2), 0.6, 14)
            meet(day, ((nurse, patient) for nurse in team for patient in patients), 0.45, 8)
            for visitors in (doctors, assistants):
                covering = [visitors[(bay + step) % len(visitors)] for step in range(3)]
                meet(
                    day,
                    ((visitor, other) for visitor in covering for other in patients + team),
                    0.15,
                    6,
                )
        meet(day, combinations(doctors, 2), 0.5, 16)
        meet(day, ((clerk, other) for clerk in clerks for other in staff), 0.05, 5)
        meet(day, combinations(nurses, 2), 0.02, 10)

    people = []
    for person in sorted(staff + [patient for patients in beds for patient in patients]):
        role = person.split("-")[0]
        frail = role == "patient"
        status = random.choice(["", "vaccinated", "ineligible"], p=[0.92, 0.05, 0.03])
        people.append([person, role, 1.3 if frail else "", 0.7 if frail else "", status])
    return [[*record, total] for record, total in sorted(minutes.items())], people


def main(folder):
    contacts, people = make_ward()
    for name, header, rows in (
        ("ward_contacts.csv", ["date", "person_a", "person_b", "minutes"], contacts),
        ("ward_people.csv", ["id", "role", "susceptibility", "efficacy", "status"], people),
    ):
        with (folder / name).open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([header, *rows])


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
