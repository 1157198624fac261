"""Arguments that are ranges. Each is replaced by its worst value, with the rest kept beside it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from vaxnet.errors import InputError, bad, quoted, share
from vaxnet.intake.rates import SCALES, scale_of
from vaxnet.linalg.kernel import Floats
from vaxnet.model.disease import Disease
from vaxnet.model.quantities import in_range
from vaxnet.model.ranges import Range, ScaleRange
from vaxnet.model.scenario import Scale
from vaxnet.spelling import option

RANGED = (*SCALES, "efficacy")
_BETWEEN = re.compile(r"\.\.| to |(?<=[\d%]) ?[-\u2013] ?(?=\d)")
_TYPED = re.compile(r"[\d.% ]+\.\.[\d.% ]+")


def number_or_range(text: str, parameter: str) -> float | Range:
    """As it is typed: 2.4, 1.3..2.5, 1.3 to 2.5, 1.3-2.5, 40%..60% or 40..60%."""
    ends = _BETWEEN.split(text)
    if len(ends) == 2 and "%" in ends[1] and "%" not in ends[0]:
        ends[0] += "%"
    try:
        values = [share(end, parameter) for end in ends]
    except InputError:
        values = []
    is_share = parameter in ("efficacy", "attack_rate")
    if len(values) not in (1, 2) or "..." in text or ("%" in text and not is_share):
        forms = "a share, such as 0.8 or 80%" if is_share else "a number, such as 2.4"
        example = "40%..60%" if is_share else "1.3..2.5"
        raise bad(parameter, f"must be {forms}, or a range such as {example}, not {quoted(text)}.")
    if values[0] > values[-1]:
        turned = "..".join(reversed(ends))
        raise bad(
            parameter, f"{text} is the wrong way round. Give the lower value first: {turned}."
        )
    return Range(*values) if len(values) == 2 else values[0]


@dataclass(frozen=True)
class Ranges:
    """`worst` are a call's arguments, with the top of a scale and the bottom of an efficacy."""

    worst: dict[str, Any]
    given: dict[str, Range]

    @staticmethod
    def among(arguments: Mapping[str, Any]) -> "Ranges":
        texts = {name: arguments[name] for name in RANGED if isinstance(arguments[name], str)}
        typed = filter(lambda name: _TYPED.fullmatch(texts[name]), texts)
        arguments = {
            **arguments,
            **{name: number_or_range(arguments[name], name) for name in typed},
        }
        given = {name: value for name, value in arguments.items() if isinstance(value, Range)}
        for name in given.keys() - RANGED:
            allowed = ", ".join(map(option, RANGED))
            raise bad(name, f"cannot be a range. Give one value; ranges are for {allowed}.")
        ends = {name: each.low if name == "efficacy" else each.high for name, each in given.items()}
        wide = {name: each for name, each in given.items() if each.low < each.high}
        return Ranges({**arguments, **ends}, wide)

    def margin(self, own: Floats, common: float | None, inherited: Any) -> Floats:
        """Of the efficacy. There is none for a person's `own`, or for a single `common` one."""
        if efficacy := self.given.get("efficacy"):
            inherited = in_range("efficacy", efficacy.high) - efficacy.low
        elif common is not None:
            inherited = 0.0
        return np.where(np.isnan(own), inherited, 0.0)

    def scales(
        self, disease: type[Disease], factor_for: Callable[[Scale], float]
    ) -> ScaleRange | None:
        """`factor_for` takes the rates from the top of the range to another scale."""
        for name in self.given.keys() & SCALES:
            low, high = self.given[name].low, self.given[name].high
            scale_of(self.worst | {name: low}, disease)
            middle = min(factor_for(Scale(name, (low + high) / 2)), 1.0)
            return ScaleRange(name, low, high, min(factor_for(Scale(name, low)), middle), middle)
        return None
