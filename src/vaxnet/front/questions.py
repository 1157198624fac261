"""The steps of the page, with a plain question for each common option."""

from vaxnet import defaults
from vaxnet.front.fields import (
    FOR_CONTACTS,
    FOR_MATRIX,
    FOR_RESTRICTING,
    Choice,
    Field,
    Step,
    When,
    rare_fields,
)
from vaxnet.front.options import VACCINE

_ONCE: When = ({"disease": "sir seir"},)
_RISK: When = ({"aim": "risk"}, {"goal": "risk"})
_START = "first_cases initial"


_DATA = (
    Field(
        "data",
        "What do you have?",
        choices=(
            Choice("contacts", "Who met whom", "A list of contacts, or of who was in which room."),
            Choice(
                "matrix",
                "Contacts between groups",
                "Such as a survey by age, with the groups' sizes.",
            ),
        ),
    ),
    Field(
        "contacts",
        "Your contacts",
        "CSV, Excel, a graph file and more.",
        when=FOR_CONTACTS,
        required=True,
    ),
    Field(
        "people",
        "The people, if you have a list",
        "A row each: the id, and any role, immunity or severity.",
        when=FOR_CONTACTS,
    ),
    Field(
        "matrix",
        "Your matrix",
        "A row and a column for each group.",
        when=FOR_MATRIX,
        required=True,
    ),
    Field(
        "sizes",
        "The groups' sizes",
        "A row a group, or a population table.",
        when=FOR_MATRIX,
        required=True,
    ),
)

_RANGE = "If you are unsure, give a range."
_OUTBREAK = (
    Field(
        "disease_name",
        "What is the disease called?",
        "Only for the top of the report.",
        example="Influenza A",
    ),
    Field(
        "disease",
        "Is it caught only once?",
        choices=(
            Choice(
                "sir", "Yes, once in an outbreak", "As with influenza, COVID-19 or measles (SIR)."
            ),
            Choice(
                "seir",
                "Yes, and a case is not infectious at first",
                "The same, with a wait (SEIR).",
            ),
            Choice(
                "sis", "No, it can be caught again at once", "As with MRSA or gonorrhoea (SIS)."
            ),
        ),
    ),
    Field(
        "latent_period",
        "How long until a case is infectious?",
        f"On average. If empty, {defaults.LATENT_SHARE:.0%} of the time for which it is "
        "infectious.",
        when=({"disease": "seir"},),
        unit="days",
    ),
    Field(
        "infectious_period",
        "How long is someone infectious?",
        f"On average. If empty, {1 / defaults.VALUES['recovery_rate']:g} days.",
        unit="days",
        example="5",
    ),
    Field(
        "spread",
        "What do you know of how fast it spreads?",
        choices=(
            Choice("r0", "Its R0", "The figure that guidance and papers give."),
            Choice("secondary_cases", "How many a case infects here", when=_ONCE),
            Choice("attack_rate", "What share an outbreak infects", when=_ONCE),
            Choice(
                "otherwise",
                "None of these",
                "An earlier plan, a rate or a matrix of cases says it.",
            ),
        ),
    ),
    Field(
        "r0",
        "What is its R0?",
        f"The factor by which cases can multiply, with nobody immune. {_RANGE}",
        when=({"spread": "r0"},),
        example="1.5 to 2.5",
        required=True,
    ),
    Field(
        "secondary_cases",
        "How many does a case infect?",
        f"Count from the cases after the first, with nobody immune. {_RANGE}",
        when=({"spread": "secondary_cases"},),
        unit="people",
        example="1.3 to 1.8",
        required=True,
    ),
    Field(
        "attack_rate",
        "What share does an outbreak infect?",
        f"With nobody vaccinated. {_RANGE}",
        when=({"spread": "attack_rate"},),
        example="30% to 50%",
        required=True,
    ),
    Field(
        "first_cases",
        "Who is ill now?",
        "Their ids as in your file, with commas between them. Leave it empty if nobody is.",
        when=FOR_CONTACTS,
    ),
    Field(
        "initial",
        "What share of people is infected now?",
        "Only where it is not known who they are.",
        example="0.1%",
    ),
    Field(
        "immune",
        "What share is immune already?",
        "Only where it is not known who they are.",
        example="20%",
    ),
    Field(
        "have",
        "What do you have?",
        choices=(
            Choice("one", "One vaccine"),
            Choice("several", "Several vaccines or treatments", "Each person gets at most one."),
        ),
    ),
    Field(
        "efficacy",
        "How well does it work?",
        f"Its cut in the chance of being infected. {_RANGE}",
        when=({"have": "one"},),
        default=f"{defaults.VALUES['efficacy']:.0%}",
    ),
    Field(
        "measures",
        "A table of them",
        "A row each: name, cost, efficacy, and any delay and stock.",
        when=({"have": "several"},),
        required=True,
    ),
    Field(
        "delay",
        "How long does it take to work?",
        "Most vaccines take a week or two. If empty, it works at once.",
        when=({"have": "one", "disease": "sir seir"},),
        unit="days",
        example="10",
    ),
    Field(
        "doses_per_day",
        "How many can you give in a day?",
        "A number, or a share of the people such as 0.2%. If empty, all on the first day.",
        when=_ONCE,
        unit="doses",
    ),
)

_AIM = (
    Field(
        "aim",
        "What do you want?",
        choices=(
            Choice(
                "risk", "Keep a large outbreak unlikely", "With the fewest doses.", _ONCE, "initial"
            ),
            Choice("doses", "Make the most of these doses", "You have only so many."),
            Choice(
                "restrict",
                "Restrict contact",
                "Close places, or keep groups apart.",
                FOR_CONTACTS,
                VACCINE,
            ),
            Choice(
                "threshold",
                "Stop it from growing",
                "The fewest doses that bring R down, with a proof.",
                idle=_START,
            ),
        ),
    ),
    Field(
        "by",
        "What can be restricted?",
        when=FOR_RESTRICTING,
        choices=(
            Choice("place", "Places", "Your file must say who was where."),
            Choice("column", "Contact between groups", "Such as classes or roles."),
            Choice("contact", "Single contacts"),
        ),
    ),
    Field(
        "by_column",
        "Which column holds the groups?",
        "Its name in your list of people.",
        when=({"by": "column"},),
        example="class",
        required=True,
        said_as="by",
    ),
    Field(
        "cut",
        "How much of that contact would a restriction stop?",
        "Closing a place stops all of it.",
        when=FOR_RESTRICTING,
        default="100%",
    ),
    Field(
        "costs",
        "Must some stay open, or cost more to close?",
        "An optional table: a row for each, with its cost or the word never.",
        when=FOR_RESTRICTING,
    ),
    Field(
        "goal",
        "To what end?",
        when=FOR_RESTRICTING,
        choices=(
            Choice(
                "threshold",
                "Stop it from growing",
                "Give up the least contact that brings R down.",
                idle=_START,
            ),
            Choice("risk", "Keep a large outbreak unlikely", when=_ONCE, idle="initial"),
            Choice("budget", "Do the most for a cost"),
        ),
    ),
    Field(
        "outbreak_size",
        "How large is a large outbreak?",
        "Besides the first cases.",
        when=_RISK,
        unit="cases",
        default=str(defaults.OUTBREAK_SIZE),
    ),
    Field(
        "target_risk",
        "What chance of one can you accept?",
        "From the known cases or, if there are none, from one introduction.",
        when=_RISK,
        default="5%",
        required=True,
    ),
    Field(
        "target_r",
        "How low must R be?",
        "R is the factor by which cases can multiply. At 1 an outbreak is not expected to grow; "
        "0.9 leaves a margin.",
        when=({"aim": "threshold"}, {"goal": "threshold"}),
        default=f"{defaults.TARGET_R:g}",
    ),
    Field(
        "budget",
        "How many doses do you have?",
        "If they differ in cost, this is what you can spend.",
        when=({"aim": "doses"},),
        unit="doses",
        required=True,
    ),
    Field(
        "contact_budget",
        "How much contact can you give up?",
        "In your file's own amounts, or in your table of costs. Times count in seconds.",
        when=({"goal": "budget"},),
        required=True,
        said_as="budget",
    ),
    Field(
        "minimize",
        "What matters most?",
        when=({"aim": "doses"}, {"goal": "budget"}),
        choices=(
            Choice("infections", "The fewest infections", when=_ONCE),
            Choice(
                "harm",
                "The least harm",
                "Each infection counts by the column called severity.",
                _ONCE,
            ),
            Choice("risk", "The lowest risk of a large outbreak", when=_ONCE, idle="initial"),
            Choice("r", "The slowest spread", "The lowest R, with a proof.", idle=_START),
        ),
    ),
    Field(
        "harm_unit",
        "What does severity count?",
        "Only for the report's wording.",
        when=({"minimize": "harm"},),
        example="deaths",
    ),
    Field(
        "title",
        "What shall the report be called?",
        "Such as the name of the ward.",
        example="Ward 7",
    ),
)

_RARE = list(rare_fields([each.name for each in (*_DATA, *_OUTBREAK, *_AIM)]))


def _step(place: int, title: str, asked: tuple[Field, ...]) -> Step:
    return Step(title, (*asked, *(field for own, field in _RARE if own == place)))


STEPS = {
    "data": _step(0, "Your data", _DATA),
    "outbreak": _step(1, "Your outbreak", _OUTBREAK),
    "aim": _step(2, "Your aim", _AIM),
}
FIELDS = {each.name: each for step in STEPS.values() for each in step.fields}
STEP_OF = {each.name: name for name, step in STEPS.items() for each in step.fields}
