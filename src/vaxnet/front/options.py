"""Every option, once: as it is typed, and its help. Its name in Python follows from its flag.

The word after a flag says what its value is. One that ends in ... may be given several times.
"""

from vaxnet import defaults
from vaxnet.defaults import VALUES

_COLUMN = "a name, or a position from 1."

ARGUMENTS = {
    "CONTACTS": "The contact file, or - for standard input. Several are taken together.",
    "MATRIX": "A row and a column for each group: their contacts, or the cases from one case.",
    "PLAN": "A saved plan (.json), its table, or a list of ids.",
}
QUESTION = {
    "--target-r R": f"The R to reach. Default {defaults.TARGET_R:g}, the very threshold.",
    "--decay RATE": "Instead: the rate at which infection must die out.",
    "--target-risk SHARE": (
        "Instead, for sir and seir: the highest chance to allow that one introduction leads to a "
        "large outbreak."
    ),
    "--budget COST": "Instead: do the most that this cost buys. For a frontier, the most to try.",
    "--minimize AIM": (
        "What a budget is spent to lower: r (the default) or, for sir and seir, infections, harm "
        "or risk."
    ),
    "--outbreak-size N": (
        "For sir and seir: the further cases that make an outbreak large. Default "
        f"{defaults.OUTBREAK_SIZE}."
    ),
    "--initial SHARE": (
        f"The share infected when an outbreak begins. Default {defaults.INITIAL:.0%}; for a matrix "
        "of groups, next to none."
    ),
    "--exposed SHARE": "For a matrix under seir: the part of those who are not yet infectious.",
    "--first-case ID...": "Instead: start from this person. Repeatable.",
    "--fractional": "Allow partial doses.",
    "--method NAME": (
        "auto (the default), greedy, reverse-greedy, degree or eigenvector. For infections or harm "
        "also most-at-risk, ring, random or lowest-r. For a restriction: auto, netmelt, recomputed "
        "or largest."
    ),
    "--exact": "Search on until the plan is proved optimal, or until --time-limit.",
    "--policy-by COLUMN": "Seek one coverage for each value of this column, such as a role.",
    "--by UNIT": (
        "What to restrict: contact, place, or a column. One of the people, such as class, gives a "
        "unit for each two of its values."
    ),
    "--cut SHARE": "The share of a unit's contact that restricting it takes away. Default 100%.",
    "--costs FILE": (
        "A row a unit: from and to, or place, and its cost or never. By default a unit costs its "
        "weight of contact."
    ),
    "--backtest/--no-backtest": (
        "For a timed log: also try such a plan on unseen records. On by default."
    ),
    "--split TIME": "Plan on the records before this. Default: the first half.",
    "--ranking FILE...": "Your own order of ids, best first, as one more rule. Repeatable.",
    "--points N": f"Points to solve for. Default {defaults.POINTS}.",
    "--plan PLAN": "A saved plan, its table, or a list of ids.",
    "--runs N": (
        f"Default {defaults.RUNS}, or {defaults.RUNS_IF_CAUGHT_ONCE:,} for sir and seir; fewer on "
        "large networks."
    ),
    "--duration T": (
        f"How long the curves go on. Default {defaults.PERIODS} infectious periods, or "
        f"{defaults.PERIODS_IF_CAUGHT_ONCE} for sir and seir."
    ),
    "--time-limit SECONDS": "Stop solving then, with the best proved result so far.",
}
SITUATION = {
    "--disease KIND": (
        "sis (the default): people can be infected again. sir, or seir with a latent period: they "
        "cannot."
    ),
    "--r0 R0": (
        "Scale infection rates so that R is this with nobody vaccinated or immune. This, the next "
        "two and --efficacy may be ranges, such as 1.3..2.5."
    ),
    "--attack-rate SHARE": (
        "Instead, for sir and seir: the share whom an outbreak infects with nobody vaccinated."
    ),
    "--secondary-cases X": (
        "Or instead: how many each of those whom a first case infects goes on to infect, with "
        "nobody vaccinated or immune."
    ),
    "--infection-rate RATE": "The rate of infection along a contact of weight 1.",
    "--recovery-rate RATE": (
        f"Default {VALUES['recovery_rate']} a day with --r0; required with --infection-rate."
    ),
    "--infectious-period T": (
        "Instead: the mean time for which a case is infectious. Default "
        f"{1 / VALUES['recovery_rate']:g} days. A time may have a unit, as in 36h, 4d or 2w."
    ),
    "--latent-period T": (
        f"For seir: the mean time until a case is infectious. Default {defaults.LATENT_SHARE:.0%} "
        "of the infectious period."
    ),
    "--immune SHARE": "The share who are immune already, where it is not known who. Default 0.",
    "--efficacy SHARE": f"A dose's cut in being infected. Default {VALUES['efficacy']:.0%}.",
    "--efficacy-infectiousness SHARE": "Its cut in infecting others. By default none.",
    "--efficacy-severity SHARE": "Its cut in the severity of illness. By default none.",
    "--measures FILE": (
        "In place of one vaccine, a row for each of several measures: name, cost, the three "
        "efficacies, and any delay and stock. A person gets at most one."
    ),
    "--vaccine KIND": (
        "leaky (the default): everyone is partly protected. all-or-none, for sir and seir: some "
        "fully, and the rest not."
    ),
    "--uptake SHARE": (
        "For sir and seir: the chance that an offer is accepted. By default all are. For a matrix "
        "of groups, another name for --max-coverage."
    ),
    "--cost-power P": (
        "A partial dose's cost grows with (1 / infection rate) ** P. By default P is 1, as in the "
        "paper."
    ),
    "--like PLAN": (
        "Take the disease and its rates from this saved plan, so that other contacts are not "
        "scaled anew."
    ),
    "--after PLAN": "The same, and that plan has been carried out. The result is what to add.",
    "--people FILE": (
        "A row a person: id, and any of immune, vaccinated, status, cost, severity, uptake, "
        "susceptibility, infectiousness, infection_rate, recovery_rate, latent_period, efficacy, "
        "efficacy_infectiousness, efficacy_severity, barred."
    ),
    "--sizes FILE": (
        "For a matrix of groups, a row a group: its label, size, and any of cost, efficacy, "
        "immune, susceptibility, infectiousness, severity, max_coverage and coverage (so far)."
    ),
    "--max-coverage SHARE": "For a matrix of groups: the highest coverage that can be reached.",
}
TIMING = {
    "--delay T": "For sir and seir: the time from a dose until it works. By default none.",
    "--doses-per-day COUNT": (
        "A number, or a share of the people such as 0.2%. The first are on day 0."
    ),
    "--horizon T": "Count only infections up to then.",
    "--in-order": "Outbreaks follow the log's times, from its start.",
    "--since TIME": "Use only the records from this time on.",
    "--until TIME": "Use only the records up to this time.",
    "--time-unit UNIT": "What a log's bare times count: s, min, h, d, w, or such as 20s.",
}
READING = {
    "--unweighted": "Count every pair as 1.",
    "--directed/--undirected": "Whether a row a,b means only that a can infect b.",
    "--from-column COLUMN": (
        f"The column of the first person: {_COLUMN} a+b is one id in two parts."
    ),
    "--to-column COLUMN": "The column of the second person. a,b,c are several contacts.",
    "--place-column COLUMN": "The column of places, if a row says where the first person was.",
    "--weight-column COLUMN": "The column of weights, or of the lengths of stays. Or none.",
    "--time-column COLUMN": "The column of times, or of starts. Or none.",
    "--end-column COLUMN": "The column of the ends of stays or contacts. Or none.",
    "--kind KIND": (
        "What the table is, where its content cannot tell: pairs, two-kinds (numbered apart), "
        "adjacency-list, matrix, person-by-group, group-by-person, stays, events, stays-across, "
        "calendar or gatherings."
    ),
    "--within DISTANCE": "For positions: how near is a contact, such as 50m, 2km or 0.001deg.",
    "--missing IDS": "The ids that mean nobody, such as NA,-1. Or none.",
    "--id-separator MARK": "The mark between several ids in one cell. Or none.",
    "--header/--no-header": "Whether the first row names the columns.",
    "--encoding NAME": "The code page of files not in Unicode, such as cp1251.",
    "--sheet NAME": "The workbook's sheet of contacts.",
    "--member NAME": "The file in an archive, or the object in R data.",
    "--where COLUMN=VALUE...": (
        "Keep only those rows, of any input that has the column. Repeatable."
    ),
    "--size-column COLUMN": "The column of sizes, in a table of groups.",
    "--id-column COLUMN": f"The column of ids in the people or sizes file: {_COLUMN}",
    "--matrix-kind KIND": (
        "What the matrix of groups holds: one person's contacts, the cases from one case, whole "
        "groups' totals, pair-rates between two people, or visits as shares of time in each place."
    ),
    "--totals": "The same as --matrix-kind totals.",
    "--orientation SIDE": (
        "at-risk: a row is the person at risk, as is usual for contacts. rows or columns: that is "
        "the one who infects."
    ),
}
RUNNING = {
    "-o --output FILE...": (
        "Repeatable. .csv, .xlsx, .parquet: the table; .json: everything; .html: a plan's report; "
        ".png, .svg, .pdf: any other result's figure."
    ),
    "--title TEXT": "For a report: its title, such as the ward's name.",
    "--disease-name TEXT": "For a report: what the disease is called.",
    "--harm-unit TEXT": "For a report: what the severities count, such as deaths.",
    "--group-by COLUMN": "Show coverage by this column of the people file.",
    "--chances FILE": "For sir and seir: a table of each person's chance of infection.",
    "--scheduler ADDRESS": "Run on the Dask cluster at this address.",
    "--json": "Print one JSON object instead of words.",
    "-v --verbose": "Log each stage of a search, with its cost, bound and time.",
    "--threads N": "Default: every core. Results do not depend on it.",
    "--seed N": f"For simulated outbreaks. Default {defaults.SEED}. A plan for R uses none.",
}
SECTIONS = {
    "The question": QUESTION,
    "The disease, the vaccine and the people": SITUATION,
    "Time": TIMING,
    "Reading": READING,
    "Output and running": RUNNING,
}

# Sets that commands share, by their names in Python.
FILE = "encoding sheet member where"
CONTACTS = (
    f"{FILE} unweighted directed from_column to_column place_column weight_column time_column "
    "end_column kind missing id_separator header since until time_unit within"
)
PEOPLE = "people id_column"
VACCINE = "efficacy efficacy_infectiousness efficacy_severity vaccine uptake cost_curve"
DISEASE = (
    "disease r0 attack_rate secondary_cases infection_rate recovery_rate infectious_period "
    f"latent_period immune like after {VACCINE}"
)
CALENDAR = "delay doses_per_day horizon"
PROBLEM = f"{CONTACTS} {PEOPLE} {DISEASE} {CALENDAR} measures in_order"
UNITS = "by cut costs"
MATRIX = "sizes size_column max_coverage exposed matrix_kind totals orientation"
TARGET = "target_r decay target_risk outbreak_size"
START = "initial first_cases"
AIM = f"budget minimize {START} time_limit output"
HEADING = "title disease_name harm_unit"
COMMON = (
    "target_r target_risk budget minimize first_cases by policy_by plan runs points split disease "
    "r0 secondary_cases infectious_period efficacy measures people sizes delay doses_per_day "
    "directed from_column to_column place_column output json"
)  # Those that a command's help shows unasked.
EVERYWHERE = "json verbose threads seed"
