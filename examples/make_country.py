"""Write a synthetic country: its contacts by age, and its people by age. Nothing in it is real.

Usage: python examples/make_country.py [FOLDER]
"""

import csv
import sys
from pathlib import Path

import numpy as np

EDGES = np.arange(0, 80, 5)


def country():
    """The people in each band, and the contacts that one of them has with each band in a day."""
    ages = EDGES + 2.5
    people = np.round(400_000 / (1 + np.exp((ages - 72) / 9)) * (1 + 0.15 * np.cos(ages / 9)), -2)
    people[-1] *= 2
    gap = np.abs(ages - ages[:, None])
    school, work = (ages > 5) & (ages < 20), (ages > 20) & (ages < 65)
    closeness = (
        0.25
        + 1.5 * np.exp(-((gap / 6) ** 2))
        + 0.7 * np.exp(-(((gap - 28) / 7) ** 2))
        + 7 * np.outer(school, school) * np.exp(-gap / 2.5)
        + 0.7 * np.outer(work, work)
    )
    return people, closeness * people / people.mean()


def main(folder):
    people, contacts = country()
    labels = [*(f"{edge}-{edge + 4}" for edge in EDGES[:-1]), "75+"]
    with open(folder / "country_contacts.csv", "w", newline="") as file:
        rows = ([label, *np.round(row, 3)] for label, row in zip(labels, contacts, strict=True))
        csv.writer(file, lineterminator="\n").writerows([["age", *labels], *rows])
    with open(folder / "country_people.csv", "w", newline="") as file:
        severity = [f"{value:.2g}" for value in 1e-5 * 10 ** ((EDGES + 2.5) / 20)]
        decades = [f"{edge // 10 * 10}s" if edge < 70 else "70+" for edge in EDGES]
        rows = zip(labels, people.astype(int), severity, decades, strict=True)
        csv.writer(file, lineterminator="\n").writerows(
            [["age", "size", "severity", "decade"], *rows]
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
