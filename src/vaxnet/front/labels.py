"""What the page calls each parameter and output, in its form and in the library's messages."""

from vaxnet.spelling import Given

DOWNLOADS = {
    "plan.csv": "The list (CSV)", "plan.xlsx": "The list (Excel)", "report.html": "The report",
    "plan.json": "The plan with its proof",
}  # fmt: skip
_LABELS = {
    "r0": "R0", "target_r": "Target R", "first_cases": "Known cases", "from_column": "Person",
    "to_column": "Contact", "place_column": "Place", "weight_column": "Amount",
    "time_column": "Time or start", "end_column": "End", "id_column": "Id", "size_column": "Size",
    "initial": "Infected now", "by": "Restrict by", "minimize": "Lower", "in_order": "In order",
    "after": "After a plan", "like": "Like a plan", "cost_curve": "Cost power",
    "policy_by": "One coverage by",
}  # fmt: skip


def label_of(parameter: str) -> str:
    return _LABELS.get(parameter, parameter.replace("_", " ").capitalize())


def as_labels(settings: dict[str, Given]) -> str:
    """Parameters as the page calls them."""

    def one(name: str, value: Given) -> str:
        if name == "output":
            return "The report" if str(value).endswith("html") else "The downloaded list"
        value = ("yes" if value else "no") if isinstance(value, bool) else value
        shown = f"{value:.15g}" if isinstance(value, float) else value
        return f"\u201c{label_of(name)}{'' if value is None else f': {shown}'}\u201d"

    return ", ".join(one(name, value) for name, value in settings.items())
