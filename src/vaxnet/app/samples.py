"""The synthetic examples that the page offers: a title, and the answers with their files."""

from pathlib import Path

EXAMPLE_FILES = Path(__file__).parent / "examples"
EXAMPLES = {
    "ward": ("A ward with a known case", {
        "data": "contacts", "contacts": "ward_contacts.csv", "people": "ward_people.csv",
        "disease_name": "Influenza", "spread": "secondary_cases", "secondary_cases": "1.5",
        "infectious_period": "5", "first_cases": "patient-07", "delay": "3", "aim": "doses",
        "budget": "20", "title": "A synthetic ward",
    }),
    "school": ("A school's rooms", {
        "data": "contacts", "contacts": "school_stays.csv", "people": "school_people.csv",
        "costs": "school_costs.csv", "r0": "2.4", "aim": "restrict", "target_r": "1.5",
        "title": "A synthetic school",
    }),
    "country": ("A country by age", {
        "data": "matrix", "matrix": "country_contacts.csv", "sizes": "country_people.csv",
        "disease": "seir", "r0": "1.3", "latent_period": "3", "infectious_period": "5",
        "initial": "0.1%", "delay": "10", "doses_per_day": "0.5%", "aim": "doses",
        "budget": "2000000", "minimize": "harm", "harm_unit": "deaths", "policy_by": "decade",
        "title": "A synthetic country",
    }),
}  # fmt: skip
