"""Which columns of a table name the people: the best supported reading, a warning, or a refusal."""

from dataclasses import dataclass, replace

from vaxnet.errors import some
from vaxnet.io.tables.table import Table
from vaxnet.io.tables.vocabulary import LINE_LIST, PAIRS, TWO_KINDS
from vaxnet.spelling import Given, option, options

STAYS, EVENTS = "stays", "events"
NONE = "none"  # In place of a column, it says that there is no weight, time or end.
Id = tuple[int, ...]  # The columns that make one id together.

# A reading's support is a sum of points for its columns' names and cells; see `candidates`.
CLEAR, PLAUSIBLE = 4, 3
_CLEAR_LEAD = 2


@dataclass(frozen=True)
class Layout:
    """Each of `sources` met each of `targets`, in every row. For stays, the target is the place.

    A stay's `weight` is its length. One that goes `onward` lasts until its person's next row,
    and an `event` may say which rows only end one. `explained` are columns that add nothing.
    """

    sources: tuple[Id, ...]
    targets: tuple[Id, ...]
    kind: str = PAIRS
    weight: int | None = None
    time: int | None = None
    end: int | None = None
    support: float = 0.0
    onward: bool = False
    event: int | None = None
    explained: tuple[int, ...] = ()

    @staticmethod
    def of(source: int, target: int, kind: str = PAIRS, support: float = 0.0) -> "Layout":
        return Layout(((source,),), ((target,),), kind, support=support)

    @property
    def ids(self) -> list[int]:
        return [c for person in (*self.sources, *self.targets) for c in person]

    @property
    def used(self) -> set[int]:
        return {
            *self.ids,
            *(c for c in (self.weight, self.time, self.end, self.event) if c is not None),
        }

    def reversed(self) -> "Layout":
        return replace(self, sources=self.targets, targets=self.sources)

    def options(self, table: Table) -> str:
        """The options that ask for just this reading."""
        second = "place" if self.kind == STAYS else "to"
        columns = {"from": self.sources, second: self.targets}
        for name, position in (("weight", self.weight), ("time", self.time), ("end", self.end)):
            if position is not None:
                columns[name] = ((position,),)
        named: dict[str, Given] = {f"{k}_column": typed(table, ids) for k, ids in columns.items()}
        kind = EVENTS if self.onward else TWO_KINDS if self.kind == TWO_KINDS else None
        return options(named | ({"kind": kind} if kind else {}))

    def described(self, table: Table) -> str:
        sides = (self.sources, self.targets)
        source, target = (" or ".join(" with ".join(map(table.name, p)) for p in s) for s in sides)
        if self.kind == STAYS:
            return f"{source} as the person and {target} as the place"
        roles = "infector and the case" if self.kind == LINE_LIST else "people"
        return f"{source} and {target} as the {roles}"


def column_options(table: Table, **roles: int) -> str:
    """The options that give these columns the roles of weight, time or end."""
    return options({f"{role}_column": typed(table, ((c,),)) for role, c in roles.items()})


def typed(table: Table, ids: tuple[Id, ...]) -> str:
    """Columns as a user would name them, such as household+member."""

    def called(position: int) -> str:
        title = table.header[position] if table.header else ""
        usable = title.isprintable() and not set(title) & set("+,") and 0 < len(title) < 40
        usable = usable and title[0].isalpha() and (table.header or ()).count(title) == 1
        return title if usable else str(table.margin + position + 1)

    return ",".join("+".join(map(called, each)) for each in ids)


def ids_given(table: Table, wanted: str | int, parameter: str) -> tuple[Id, ...]:
    """A user's columns: a+b is one id in two parts, and a,b are two people."""
    text = str(wanted)
    is_name = text.strip().casefold() in map(str.casefold, table.header or ())
    if is_name or not set(text) & set("+,"):
        return ((table.find(wanted, parameter),),)
    people = text.split(",")
    return tuple(tuple(table.find(c, parameter) for c in each.split("+")) for each in people)


def best_supported(table: Table, candidates: list[Layout]) -> Layout:
    """Accept a reading that is clearly supported, warn where a doubt remains, or else refuse."""
    supported = (each for each in candidates if each.support > 0)
    ranked = sorted(supported, key=lambda each: -each.support)
    best = ranked[0].support if ranked else 0
    other_kinds = (
        f"For who was where give {option('from_column')} and {option('place_column')}, and for any "
        f"other kind of table {option('kind')}."
    )
    rivals = [each for each in ranked[1:4] if each.support > best - _CLEAR_LEAD]
    if best < PLAUSIBLE or (rivals and rivals[0].support == best):
        cause = "this does not look like a list of contacts"
        if ranked:
            cause = "the columns do not show which of them hold the people who met"
        names = f" The columns are {some(list(table.header), shown=12)}." if table.header else ""
        shown = ranked[:1] + rivals
        choices = " Or ".join(f"{c.options(table)} takes {c.described(table)}." for c in shown)
        naming = f"Name the people with {option('from_column')} and {option('to_column')}."
        remedy = choices or naming
        raise table.error(f"{cause}.{names} {remedy} {other_kinds}")
    if rivals or best < CLEAR:
        others = "".join(f" For {c.described(table)}, give {c.options(table)}." for c in rivals)
        table.warn(
            f"The columns leave some doubt who met whom. Took {ranked[0].described(table)}; if "
            f"that is right, {ranked[0].options(table)} says so.{others or ' ' + other_kinds}"
        )
    return ranked[0]
