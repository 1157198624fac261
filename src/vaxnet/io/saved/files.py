"""A plan of either kind to and from its file."""

import json
from typing import Any

from polars.exceptions import PolarsError

from vaxnet.errors import printable, quoted
from vaxnet.io.output import TABLE_SUFFIXES, atomically, check_output, write_table
from vaxnet.io.saved.groups import group_document, read_groups
from vaxnet.io.saved.people import people_document, read_people
from vaxnet.io.saved.restrictions import read_restriction, restriction_document
from vaxnet.io.source.archives import Source
from vaxnet.io.source.encoding import as_utf8
from vaxnet.io.source.files import PathLike, load
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.plan import Plan, plan_table
from vaxnet.model.restriction import Restriction

FORMAT_VERSION = 3  # A plan is saved in the first version that can hold it, for older readers.
PLAN_SUFFIXES = (*TABLE_SUFFIXES, ".json")
_DAMAGE = (TypeError, ValueError, AttributeError, OverflowError, IndexError, PolarsError)


def write_plan(plan: Plan | GroupPlan | Restriction, path: PathLike) -> None:
    """Write the table (.csv, .xlsx, .parquet) or the whole plan with its proofs (.json)."""
    suffix = check_output(path, PLAN_SUFFIXES)
    if suffix == ".json":
        write_json(_document(plan), path)
    else:
        write_table(plan_table(plan) if isinstance(plan, Plan) else plan.to_polars(), path)


def _document(plan: Plan | GroupPlan | Restriction) -> dict[str, Any]:
    if isinstance(plan, Restriction):
        return restriction_document(plan)
    return people_document(plan) if isinstance(plan, Plan) else group_document(plan)


def write_json(document: dict[str, Any], path: PathLike) -> None:
    """One line a key: short enough to read the head of, and quick to write."""
    lines = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in document.items())
    with atomically(path) as temporary:
        temporary.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="ascii")


def is_saved_plan(source: Source) -> bool:
    opening = source.data[:400].replace(b"\0", b"")
    return opening.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{")


def read_plan(path: PathLike) -> Any:
    """Open a plan of any kind. Its claims are as saved; `verify` checks them.

    Parameters:
        path: A .json file that `write` or the command wrote.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> vaxnet.write(vaxnet.plan(problem), "plan.json")
        >>> vaxnet.read_plan("plan.json").cost
        2.0
    """
    source = load(path)
    if not is_saved_plan(source):
        raise source.error(
            "this is not a saved plan (.json). A table of ids can be given to verify or simulate "
            "as it is."
        )
    return parse_plan(source)


def parse_plan(source: Source) -> Plan | GroupPlan | Restriction:
    remedy = "Use the file as vaxnet wrote it, or make the plan again."
    try:
        document = json.loads(as_utf8(source, None, []).data)
    except json.JSONDecodeError as fault:
        cause = f"the plan is truncated or not JSON ({fault.msg})."
        raise source.error(f"{cause} {remedy}", fault.lineno) from None
    except (RecursionError, ValueError):
        raise source.error(f"this JSON is no saved plan. {remedy}") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if version is None:
        raise source.error(
            "this JSON has no format_version, so it is no saved plan. Save one under a name that "
            "ends in .json."
        )
    if version not in range(1, FORMAT_VERSION + 1):
        raise source.error(
            f"the plan has format version {quoted(version)}, and this vaxnet reads "
            f"1 to {FORMAT_VERSION}. Upgrade vaxnet."
        )
    try:
        if "restricted" in document:
            return read_restriction(document)
        return read_groups(document) if "groups" in document else read_people(document)
    except KeyError as fault:
        raise source.error(f"the plan lacks {quoted(fault.args[0])}. {remedy}") from None
    except _DAMAGE as fault:
        cause = printable(str(fault))[:200]
        raise source.error(f"the plan is damaged ({cause}). {remedy}") from None
