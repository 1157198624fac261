"""The options that several commands share, each declared once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from vaxnet.cli.parsing import SECTIONS, Declared


def _section(title: str) -> Callable[..., Any]:
    def option(*names: str, metavar: str | None = None, help: str) -> Any:
        return Declared(metavar, help, title, names)

    return option


_question, _disease, _reading, _output = map(_section, SECTIONS)


def _column(what: str, more: str = "") -> Any:
    return _reading(
        metavar="COLUMN", help=f"The column of {what}: a name, or a position from 1.{more}"
    )


Encoding = Annotated[
    str | None,
    _reading(metavar="NAME", help="The code page of files not in Unicode, such as cp1251."),
]
Sheet = Annotated[str | None, _reading(metavar="NAME", help="The workbook's sheet of contacts.")]
Member = Annotated[
    str | None, _reading(metavar="NAME", help="The file in an archive, or the object in R data.")
]


@dataclass(repr=False, eq=False)
class Contacts:
    contacts: Annotated[
        str, Declared(metavar="CONTACTS", help="The contact file, or - for standard input.")
    ]
    unweighted: Annotated[bool, _reading("--unweighted", help="Count every pair as 1.")] = False
    directed: Annotated[
        bool | None,
        _reading(
            "--directed/--undirected", help="Whether a row a,b means only that a can infect b."
        ),
    ] = None
    from_column: Annotated[
        str | None, _column("the first person", " a+b is one id in two parts.")
    ] = None
    to_column: Annotated[
        str | None, _column("the second person", " a,b,c are several contacts.")
    ] = None
    place_column: Annotated[
        str | None, _column("places, if a row says where the first person was")
    ] = None
    weight_column: Annotated[str | None, _column("weights", " Or none.")] = None
    time_column: Annotated[str | None, _column("times, or of starts")] = None
    end_column: Annotated[str | None, _column("the ends of stays or contacts")] = None
    kind: Annotated[
        str | None,
        _reading(
            "--kind",
            metavar="KIND",
            help="What the table is, where its content cannot tell: pairs, two-kinds (numbered "
            "apart), adjacency-list, matrix, person-by-group or group-by-person.",
        ),
    ] = None
    missing: Annotated[
        str | None,
        _reading(metavar="IDS", help="The ids that mean nobody, such as NA,-1. Or none."),
    ] = None
    id_separator: Annotated[
        str | None,
        _reading(metavar="MARK", help="The mark between several ids in one cell. Or none."),
    ] = None
    header: Annotated[
        bool | None,
        _reading("--header/--no-header", help="Whether the first row names the columns."),
    ] = None
    encoding: Encoding = None
    sheet: Sheet = None
    member: Member = None


@dataclass(repr=False, eq=False)
class MatrixFile:
    contacts: Annotated[
        str,
        Declared(
            metavar="MATRIX",
            help="What one member of each group does: the cases that they cause, or their "
            "contacts.",
        ),
    ]
    id_column: Annotated[str | None, _column("labels in the sizes file")] = None
    encoding: Encoding = None
    sheet: Sheet = None
    member: Member = None


Sizes = Annotated[
    str | None,
    _disease(
        metavar="FILE",
        help="For a matrix of groups, a row a group: its label, size, and any of cost, efficacy, "
        "susceptibility, severity, uptake (the highest coverage) and coverage (so far).",
    ),
]
PolicyBy = Annotated[
    str | None,
    _question(
        metavar="COLUMN", help="Seek one coverage for each value of this column, such as a role."
    ),
]


@dataclass(repr=False, eq=False)
class Groups:
    sizes: Sizes = None
    policy_by: PolicyBy = None
    totals: Annotated[
        bool, _reading("--totals", help="The matrix of groups holds whole groups' contacts.")
    ] = False
    orientation: Annotated[
        str | None,
        _reading(
            metavar="SIDE",
            help="rows or columns: which is the group that infects. By default, whichever makes "
            "contact most nearly reciprocal.",
        ),
    ] = None


@dataclass(repr=False, eq=False)
class People:
    people: Annotated[
        str | None,
        _disease(
            metavar="FILE",
            help="A row a person: id, and any of cost, efficacy, infection_rate, susceptibility, "
            "recovery_rate, status, efficacy_infectiousness, efficacy_severity, uptake, severity, "
            "latent_period.",
        ),
    ] = None
    id_column: Annotated[str | None, _column("ids in the people file")] = None


@dataclass(repr=False, eq=False)
class Disease:
    disease: Annotated[
        str | None,
        _disease(
            metavar="KIND",
            help="sis (the default): people can be infected again. sir, or seir with a latent "
            "period: they cannot.",
        ),
    ] = None
    r0: Annotated[
        float | None,
        _disease(
            "--r0",
            metavar="R",
            help="Scale infection rates so that R is this with nobody vaccinated.",
        ),
    ] = None
    attack_rate: Annotated[
        str | None,
        _disease(
            metavar="SHARE",
            help="Instead, for sir and seir: the share of people whom an outbreak infects with no "
            "doses.",
        ),
    ] = None
    infection_rate: Annotated[
        float | None,
        _disease(metavar="RATE", help="The rate of infection along a contact of weight 1."),
    ] = None
    recovery_rate: Annotated[
        float | None,
        _disease(metavar="RATE", help="Default 0.1 with --r0; required with --infection-rate."),
    ] = None
    latent_period: Annotated[
        float | None,
        _disease(
            metavar="TIME",
            help="For seir: the mean time until a case is infectious. Default half the infectious "
            "period.",
        ),
    ] = None
    efficacy: Annotated[
        str | None,
        _disease(metavar="SHARE", help="A dose's cut in being infected. Default 0.8, or 80%."),
    ] = None
    efficacy_infectiousness: Annotated[
        str | None, _disease(metavar="SHARE", help="Its cut in infecting others. Default 0.")
    ] = None
    efficacy_severity: Annotated[
        str | None, _disease(metavar="SHARE", help="Its cut in the severity of illness. Default 0.")
    ] = None
    vaccine: Annotated[
        str | None,
        _disease(
            metavar="KIND",
            help="leaky (the default): everyone is partly protected. all-or-none, for sir and "
            "seir: some fully, and the rest not.",
        ),
    ] = None
    uptake: Annotated[
        str | None,
        _disease(
            metavar="SHARE",
            help="For sir and seir: the chance that an offer is accepted. Default 1.",
        ),
    ] = None
    cost_power: Annotated[
        float | None,
        _disease(
            metavar="P",
            help="A partial dose's cost grows with (1 / infection rate) ** P. Default 1, as in "
            "the paper.",
        ),
    ] = None


@dataclass(repr=False, eq=False)
class Goal:
    target_r: Annotated[
        float | None, _question(metavar="R", help="The R to reach. Default 1, the very threshold.")
    ] = None
    decay: Annotated[
        float | None,
        _question(metavar="RATE", help="Instead: the rate at which infection must die out."),
    ] = None


@dataclass(repr=False, eq=False)
class Start:
    initial: Annotated[
        str | None,
        _question(
            metavar="SHARE",
            help="The share infected when an outbreak begins. Default 0.05, or 5%; for a matrix of "
            "groups, next to none.",
        ),
    ] = None
    first_cases: Annotated[
        tuple[str, ...],
        _question(
            "--first-case", metavar="ID", help="Instead: start from this person. Repeatable."
        ),
    ] = ()


Most = Annotated[
    float | None,
    _question(
        "--budget", metavar="COST", help="For infections or harm: the largest budget to try."
    ),
]
Budget = Annotated[
    float | None, _question(metavar="COST", help="Instead: do the most that this cost buys.")
]
Fractional = Annotated[bool, _question("--fractional", help="Allow partial doses.")]
Exact = Annotated[
    bool,
    _question("--exact", help="Search on until the plan is proved optimal, or until --time-limit."),
]
Method = Annotated[
    str,
    _question(
        metavar="NAME",
        help="auto (the default), greedy, reverse-greedy, degree or eigenvector. For infections "
        "or harm also most-at-risk, ring, random or lowest-r.",
    ),
]
GroupBy = Annotated[
    str | None, _output(metavar="COLUMN", help="Show coverage by this column of the people file.")
]
TimeLimit = Annotated[
    float | None,
    _question(metavar="SECONDS", help="Stop solving then, with the best proved result so far."),
]
Scheduler = Annotated[
    str | None, _output(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
PlanFile = Annotated[
    str, Declared(metavar="PLAN", help="A saved plan (.json), its table, or a list of ids.")
]
PlanOption = Annotated[
    str | None,
    _question("--plan", metavar="PLAN", help="A saved plan, its table, or a list of ids."),
]
Points = Annotated[int, _question(metavar="N", help="Points to solve for. Default 20.")]
Runs = Annotated[
    int | None,
    _question(metavar="N", help="Default 200, or 2,000 for sir and seir; fewer on large networks."),
]
Duration = Annotated[
    float | None,
    _question(metavar="TIME", help="Default 20 infectious periods, or 10 for sir and seir."),
]
Minimize = Annotated[
    str,
    _question(
        metavar="AIM",
        help="What a budget is spent to lower: r (the default) or, for sir and seir, infections "
        "or harm.",
    ),
]
Split = Annotated[
    str | None,
    _question(metavar="TIME", help="Plan on the records before this. Default: the first half."),
]
Backtest = Annotated[
    bool,
    _question(
        "--backtest/--no-backtest",
        help="For a timed log: also try such a plan on unseen records. On by default.",
    ),
]
Chances = Annotated[
    str | None,
    _output(metavar="FILE", help="For sir and seir: a table of each person's chance of infection."),
]
PlanOutputs = Annotated[
    tuple[str, ...],
    _output(
        "-o",
        "--output",
        metavar="FILE",
        help="Repeatable. .csv, .xlsx, .parquet: the table; .json: the whole plan; .html: "
        "the report.",
    ),
]
Outputs = Annotated[
    tuple[str, ...],
    _output(
        "-o",
        "--output",
        metavar="FILE",
        help="Repeatable. .csv, .xlsx, .parquet or .json: the results; .png, .svg or .pdf: "
        "the figure.",
    ),
]


@dataclass(repr=False, eq=False)
class Run:
    json: Annotated[bool, _output("--json", help="Print one JSON object instead of words.")] = False
    verbose: Annotated[
        bool,
        _output(
            "-v", "--verbose", help="Log each stage of a search, with its cost, bound and time."
        ),
    ] = False
    threads: Annotated[
        int | None, _output(metavar="N", help="Default: every core. Results do not depend on it.")
    ] = None
    seed: Annotated[
        int,
        _output(metavar="N", help="For simulated outbreaks. Default 0. A plan for R uses none."),
    ] = 0
