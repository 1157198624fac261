"""Every way in which a table could name its people, each with the points that support it.

Names give up to 5 points. Ids that two columns share give up to 4 if they are words and up to 3 if
they are numbers, which overlap by chance. Being the only two that could be ids gives 3. Points are
taken off for columns of flags, counts or measures, and where most rows pair someone with themself.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations, permutations

import polars as pl

from vaxnet.io.contacts.evidence import Profile, determines, profiles
from vaxnet.io.contacts.layout import CLEAR, PLAUSIBLE, Layout
from vaxnet.io.contacts.places import by_overlaps, with_stays
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.table import Table, words

_MOST_COLUMNS, _MOST_UNNAMED = 300, 25
_LONG_SAMPLE = 200_000  # A sorted list shows who is in its first column only slowly.
_CLEAR_OVERLAP = 0.3
_MOST_PARTNERS = 60


def named(table: Table, taken: set[int]) -> list[Layout]:
    """For a table with a header. `taken` are the columns given for something else."""
    everything = profiles(table)
    columns = [c for c in everything[:_MOST_COLUMNS] if c.position not in taken and c.may_be_id]
    filled = [c for c in columns if c.cells and (c.name or not c.is_row_number)]
    by_ids: dict[frozenset[int], Layout] = {}
    for a, b in permutations(columns, 2):
        points, kind = vocabulary.pairing(a.name, b.name)
        unnamed = a.position < b.position and {a, b} <= set(filled[:_MOST_UNNAMED])
        key = frozenset((a.position, b.position))
        mirrored = kind == vocabulary.TWO_KINDS and a.position > b.position
        if (points and not mirrored) or (unnamed and key not in by_ids):
            points = points or PLAUSIBLE * (len(filled) == 2)
            alone = points > CLEAR and len(columns) == 2  # With no rival, more points are no use.
            points += (0 if alone else _shared(a, b)) - _against(a, b, filled)
            by_ids[key] = Layout.of(a.position, b.position, kind, points)
    pairs = _with_several(everything, filled, _with_households(everything, list(by_ids.values())))
    pairs = [_with_own_partners(everything, each) for each in pairs]
    return with_stays(pairs, everything, filled, taken)


def _shared(a: Profile, b: Profile) -> int:
    if a.nesting(b) < 0.5:
        return 0
    if a.is_numeric or b.is_numeric:
        return 2 + (a.overlap(b) > 0.4)
    return 4 if len(a.distinct | b.distinct) > 3 else 2


def _against(a: Profile, b: Profile, filled: list[Profile]) -> int:
    told = vocabulary.pairing(a.name, b.name)[0] == 5
    points = 6 * (len(filled) > 2 and a.sameness(b) > 0.5)
    for column, other in ((a, b), (b, a)):
        points += 5 * (not told and (column.is_flag or column.is_measure))
        one_place = vocabulary.is_place(column.name) != vocabulary.is_place(other.name)
        points += 3 * (not told and one_place and (a.is_numeric or a.nesting(b) < 0.5))
        counts = column.is_numeric and not column.has_lists and vocabulary.is_count(column.name)
        points += 4 * (counts and not told and not column.distinct <= other.distinct)
        # A number for each record overlaps any ids that count from 1. In a list of cases, the first
        # have no infector.
        unproved = not told and len(filled) > 2 and not vocabulary.is_person(column.name)
        complete = len(other.cells) == len(column.cells) and not other.has_lists
        points += 3 * (unproved and complete and column.is_numeric and column.is_key)
    people_too = any(vocabulary.is_person(c.name) for c in filled if c not in (a, b))
    return points + 5 * (people_too and vocabulary.is_start(a.name) and a.precedes(b))


def _with_households(columns: list[Profile], layouts: list[Layout]) -> list[Layout]:
    """Beside two columns of ids, two more may describe those people, or be a part of their ids."""
    if not layouts or (best := max(layouts, key=lambda each: each.support)).support < PLAUSIBLE:
        return layouts
    a, b = (columns[c] for c in best.ids)
    keyed = a.is_key or b.is_key
    homes = [(c, c) for c in columns if _is_home(c) and c not in (a, b) and not keyed]
    # A household that follows from one of the ids is only that person's.
    homes = [(c, d) for c, d in homes if not (a.settles(c) or b.settles(c))]
    kept = []
    for each in layouts:
        c, d = (columns[position] for position in each.ids)
        parallel = each.ids[0] - a.position == each.ids[1] - b.position
        if not {c, d} & {a, b} and (parallel or vocabulary.pairing(c.name, d.name)[0]):
            if determines((a, b), (c, d)):
                homes = [pair for pair in homes if pair[0] not in (c, d)]
                continue
            if _is_home(c) or (c.sameness(d) > 0.5 and not vocabulary.is_place(c.name)):
                homes = [(c, d)]
                continue
        kept.append(each)
    for c, d in homes[:1]:
        # Members are numbered from 1 in each household, so few numbers occur.
        if len(a.distinct | b.distinct) <= 30 and not determines((a, b), (c, d)):
            ends = (((c.position, a.position),), ((d.position, b.position),))
            kept.append(Layout(*ends, support=best.support + (1 if a.is_numeric else -1)))
    return kept


def _with_own_partners(columns: list[Profile], layout: Layout) -> Layout:
    """Where each respondent numbers their partners anew, a number is an id only with theirs."""
    if len(layout.ids) != 2 or layout.kind != vocabulary.PAIRS:
        return layout
    for own, other in permutations(columns[c] for c in layout.ids):
        told = vocabulary.is_partner(other.name) and vocabulary.pairing(own.name, other.name)[0] > 0
        if not (told or layout.support >= PLAUSIBLE) or own.is_key:
            continue
        if not (other.distinct & {"1", "A", "a"}) or not 1 < len(other.distinct) <= _MOST_PARTNERS:
            continue
        ranked = sorted(other.distinct, key=lambda cell: (len(cell), cell))
        rows = pl.DataFrame(
            {
                "own": own.ids,
                "other": other.ids.replace_strict(ranked, range(len(ranked)), default=None),
            }
        )
        each = (
            rows.drop_nulls()
            .group_by("own")
            .agg(top=pl.max("other") + 1, count=pl.n_unique("other"))
        )
        if len(each) >= (3 if told else 5) and (each["top"] == each["count"]).sum() >= 0.9 * len(
            each
        ):
            partner = ((own.position, other.position),)
            apart = told and not own.distinct & other.distinct
            return Layout(
                ((own.position,),),
                partner,
                support=max(layout.support, CLEAR) if apart else PLAUSIBLE,
            )
    return layout


def _is_home(column: Profile) -> bool:
    return bool(vocabulary.HOUSEHOLD & set(words(column.name))) and column.may_be_id


def _with_several(
    columns: list[Profile], filled: list[Profile], layouts: list[Layout]
) -> list[Layout]:
    """A row may name one person and then several contacts, as in id, contact1, contact2."""
    stems = defaultdict(list)
    for column in columns:
        if column.may_be_id and not (column.cells and (column.is_flag or column.is_measure)):
            stems[vocabulary.stem(column.name)].append(column)
    for subject in filled[:_MOST_UNNAMED]:
        for stem, group in stems.items():
            if len(group) < 2 or subject in group or not stem:
                continue
            inward, kind = vocabulary.pairing(" ".join(stem), subject.name)
            told = inward or vocabulary.pairing(subject.name, " ".join(stem))[0]
            if not (told or (len(group) > 2 and subject.nesting(group[0]) >= 0.5)):
                continue
            inside = {subject.position, *(c.position for c in group)}
            support = max([CLEAR, *(each.support for each in layouts if set(each.ids) <= inside)])
            # "id, contact1, contact2" may also number the rows of a list of pairs.
            paired = len(group) == 2 and not vocabulary.is_person(subject.name)
            paired = paired and not group[1].ids.null_count() and subject.is_key
            if paired and subject.nesting(group[0]) < 0.5:
                layouts = [each for each in layouts if subject.position not in each.ids]
                continue
            layouts = [each for each in layouts if not set(each.ids) <= inside]
            if paired and subject.is_row_number:
                layouts.append(Layout.of(group[0].position, group[1].position, support=support - 1))
            others = tuple((c.position,) for c in group)
            wide = Layout(((subject.position,),), others, kind, support=support)
            layouts.append(wide.reversed() if inward else wide)
    return layouts + _together(columns, layouts)


def _together(columns: list[Profile], layouts: list[Layout]) -> list[Layout]:
    """Columns with unlike names, such as mother and father, that all refer to one key."""
    strong = [each for each in layouts if each.support >= CLEAR and len(each.ids) == 2]
    for key in (c for c in columns if any(c.position in each.ids for each in strong) and c.is_key):
        partners = [each for each in strong if key.position in each.ids]
        others = [columns[sum(each.ids) - key.position] for each in partners]
        if len(others) > 1 and all(not c.is_numeric and c.nesting(key) >= 0.5 for c in others):
            targets = tuple((c.position,) for c in others)
            support = max(each.support for each in partners) + 1
            return [Layout(((key.position,),), targets, support=support)]
    return []


def bare(table: Table, taken: set[int], konect: bool) -> list[Layout]:
    """Without a header: `i j` or `t i j` and then any columns, or else any two that share ids."""
    columns = profiles(table, _LONG_SAMPLE)[:_MOST_UNNAMED]
    free = [c for c in columns if c.position not in taken and c.cells and not c.is_moments]
    if len(free) < 2:
        free = [c for c in columns if c.position not in taken and not c.is_moments]
    if len(free) < 2:
        return []
    first = Layout.of(free[0].position, free[1].position, support=CLEAR)
    if konect:
        return [first]
    if len(free) == 2:
        return [first, *by_overlaps(profiles(table)[:_MOST_UNNAMED], taken, CLEAR + 1)]
    a, b, c = free[:3]
    if all(column.is_flag for column in free):
        return []
    settled = taken or any(k.is_moments for k in columns)
    starts_with_time = not settled and _starts_with_time(a, b, c)
    log = replace(Layout.of(b.position, c.position, support=CLEAR), time=a.position)
    if starts_with_time is None:
        return [replace(first, weight=c.position), log, *_listed(*free)]
    usual = log if starts_with_time else first
    columns = profiles(table)[:_MOST_UNNAMED]
    one, other, *rest = (columns[k.position] for k in free[int(starts_with_time) :])
    layouts = [usual]
    if not (a, b, c)[starts_with_time].overlap((a, b, c)[starts_with_time + 1]):
        layouts = [replace(usual, support=CLEAR if c.is_numeric or starts_with_time else 0)]
        for x, y in combinations((one, other, *rest), 2):
            support = (_shared(x, y) + 1) * (x.overlap(y) > 0.2 and not (x.is_flag or x.is_measure))
            points = support - 4 * (x.sameness(y) > 0.5) + x.is_numeric
            layouts.append(Layout.of(x.position, y.position, support=points))
    return _with_households(columns, layouts) + _listed(*free)


def _listed(person: Profile, *others: Profile) -> list[Layout]:
    """An adjacency list that is padded to a table: a row a person, and ids in every column."""
    if not (person.is_key and all(person.nesting(c) > 0.7 for c in others)):
        return []
    gaps = others[-1].ids.null_count() > 0
    if not (gaps or all(person.overlap(c) > 0.5 for c in others)):
        return []
    support = CLEAR + (2 if gaps else 1 if len(others) > 2 else -1)
    return [Layout(((person.position,),), tuple((c.position,) for c in others), support=support)]


def _starts_with_time(a: Profile, b: Profile, c: Profile) -> bool | None:
    """Tell `t i j` from `i j w`. None if the cells fit both."""
    if not a.is_numeric:
        return False
    if not b.is_numeric:
        return not c.is_numeric and b.overlap(c) >= a.overlap(b)
    if not (c.is_numeric and c.is_whole) or (c.values <= 0).all():
        return False
    as_list, as_log = a.overlap(b), b.overlap(c)
    if not a.is_whole or abs(as_list - as_log) > _CLEAR_OVERLAP:
        return not a.is_whole or as_log > as_list
    if a.is_unix_time and not b.is_unix_time:
        return True
    ordered = a.values.is_sorted()
    list_loops, log_loops = a.sameness(b) > 0, b.sameness(c) > 0
    if ordered and not log_loops and b.repeats(c):
        if (list_loops and a.repeats(b)) or as_list == 0 < as_log:
            return True
    elif as_log == 0 < as_list or log_loops > list_loops or (not ordered and as_list >= as_log):
        return False
    return False if c.values.n_unique() == 1 and (as_list > 0 or c.values[0] == 1) else None
