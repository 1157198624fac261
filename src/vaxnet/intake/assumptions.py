"""What was assumed of the disease, the measure and the people, in words."""

import numpy as np

from vaxnet import defaults
from vaxnet.errors import Doubt, OfDoses, counted, quoted
from vaxnet.linalg.kernel import Floats
from vaxnet.model.menu import Menu
from vaxnet.model.population import INELIGIBLE, STATUSES, VACCINATED
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Situation
from vaxnet.model.timeline import Days, Timeline
from vaxnet.spelling import option


def people_assumptions(scenario: Scenario) -> list[str]:
    disease, scale = scenario.disease, scenario.scale
    lines = []
    scaled = ""
    if disease.caught_once:
        latency = ""
        if "latent_period" not in disease.unused:
            latency = (
                ", and become infectious after a mean of "
                f"{_length(scenario.days, disease.latent_period)}"
            )
        lines.append(f"People are infected at most once ({disease.name.upper()}){latency}.")
        scaled = f" (R0 {scenario.r0:.4g})"
    if scale and scale.parameter == "attack_rate":
        share = f"{100 * scale.value:.3g}%"
        scaled = f" (estimated from an attack rate of {share}; R0 {scenario.r0:.3g})"
    elif scale and scale.parameter == "secondary_cases":
        scaled = f" (estimated from {scale.value:g} secondary cases; R0 {scenario.r0:.3g})"
    elif scale and scenario.r0:
        scaled = f" (scaled to R0 {scale.value:g})"
    infection, recovery = map(_extent, (disease.infection_rate, disease.recovery_rate))
    lines.append(f"Infection rate {infection}{scaled}, recovery rate {recovery}.")
    lines.append(
        f"A case is infectious for a mean of {_length(scenario.days, 1 / disease.recovery_rate)}."
    )
    lines += _calendar(scenario.situation, scenario.days, scenario.timeline)
    dosed = (
        scenario.situation.population.coverage.any() or scenario.situation.population.offered.any()
    )
    lines += map(str if dosed else OfDoses, _doses(scenario.situation))
    counts = np.bincount(scenario.situation.population.status, minlength=len(STATUSES)).tolist()
    for status, words in ((VACCINATED, "already vaccinated"), (INELIGIBLE, "ineligible")):
        if counts[status]:
            lines.append(f"{counted(counts[status], 'person is', 'people are')} {words}.")
    if offers := int(np.count_nonzero(scenario.situation.population.offered)):
        lines.append(
            f"An earlier plan offered {counted(offers, 'person', 'people')} a dose or part of one. "
            "Only the rest of a dose can be added, and one that was declined is not offered again."
        )
    return lines + _own(scenario.situation)


def group_assumptions(situation: Situation) -> list[str]:
    people = situation.population
    lines = _doses(situation)
    if situation.on_calendar:
        disease = situation.disease
        latent = f", after a mean of {_length(Days(), disease.latent_period)}"
        lines.append(
            f"A case is infectious for a mean of {_length(Days(), 1 / disease.recovery_rate)}"
            f"{latent * bool(disease.latent_period.any())}."
        )
        lines += _calendar(situation, Days())
    if people.coverage.any():
        lines.append(f"Coverage so far is {_extent(100 * people.coverage)}%.")
    if people.max_coverage.min() < 1:
        highest = _extent(100 * people.max_coverage)
        lines.append(f"The highest coverage that can be reached is {highest}%.")
    return lines + _own(situation)


def _own(situation: Situation) -> list[str]:
    """Ranges, immunity and infectiousness, where any is given."""
    people = situation.population
    lines = _ranges(situation)
    if np.any((shedding := situation.disease.infectiousness) != 1):
        lines.append(f"Infectiousness is {_extent(shedding)} times the common rate.")
    if known := int(people.size @ (people.immune == 1)):
        lines.append(f"{counted(known, 'person is', 'people are')} immune, and not given a dose.")
    if len(chances := people.immune[people.immune % 1 > 0]):
        line = (
            f"{'Others' if known else 'People'} are immune with a chance of "
            f"{_extent(100 * chances)}%. It is not known who, so some doses go to them."
        )
        if not situation.disease.caught_once:
            line += " Under SIS that chance is taken as a cut in the infection rate."
        lines.append(line)
    return lines


def first_cases(first: Floats) -> str:
    """From each group's share infected, and the part of that not yet infectious."""
    exposed = f", and {_extent(100 * first[1])}% of those are not yet infectious"
    return f"At the start {_extent(100 * first[0])}% are infected{exposed * bool(first[1].any())}."


def unstated_start() -> Doubt:
    return Doubt(
        f"One in {1 / defaults.INITIAL_IN_GROUPS:,.0f} was taken to be infected on day 0. What "
        f"doses can do depends on how far the outbreak has come, so give {option('initial')}."
    )


def _length(days: Days, times: Floats) -> str:
    longest = days.length(times.max())
    return longest if times.min() == times.max() else f"{times.min():.3g} to {longest}"


def _calendar(situation: Situation, days: Days, timeline: Timeline | None = None) -> list[str]:
    lines = []
    if timeline:
        lines.append(
            f"Outbreaks follow the log in its order, for {days.length(timeline.span)} from "
            f"{days.moment(0)}. R and its proof are those of the pooled network of mean contact."
        )
    if situation.measure.delay.any() and not situation.menu:
        wait = _length(days, situation.measure.delay)
        lines.append(OfDoses(f"A dose works {wait} after it is given."))
    if situation.calendar.limited:
        rate = situation.calendar.doses_per_day
        rate = round(rate) if rate >= 1_000 else float(f"{rate:.6g}")
        doses = f"{rate:,.10g} {'dose is' if rate == 1 else 'doses are'}"
        lines.append(OfDoses(f"{doses} given a day, from {days.moment(0)}."))
    if situation.calendar.horizon < np.inf:
        lines.append(f"Infections count up to {days.moment(situation.calendar.horizon)}.")
    return lines


def _ranges(situation: Situation) -> list[str]:
    spans = []
    if scales := situation.disease.scales:
        name = "R0" if scales.parameter == "r0" else f"the {scales.parameter.replace('_', ' ')}"
        unit, sign = (100, "%") if scales.parameter == "attack_rate" else (1, "")
        spans.append(f"{name} from {unit * scales.low:.4g}{sign} to {unit * scales.high:.4g}{sign}")
    if (margin := situation.measure.efficacy_margin).any():
        low = situation.measure.efficacy[margin > 0].min()
        spans.append(f"the efficacy from {100 * low:.4g}% to {100 * (low + margin.max()):.4g}%")
    if not spans:
        return []
    return [
        f"Those figures are the worst of the ranges given: {' and '.join(spans)}. R and the risk "
        "are for the worst, and infections for values drawn evenly from them."
    ]


def _doses(situation: Situation) -> list[str]:
    measure = situation.measure
    if situation.menu:
        return [*_menu(situation, situation.menu), *_uptake(situation)]
    once = situation.disease.caught_once
    first = "the chance of infection" if once else "the infection rate"
    cuts = [
        f"{name} by {_extent(100 * cut)}%"
        for name, cut in zip((first, "infectiousness", "severity"), measure.effect, strict=True)
        if cut.any() or name == first
    ]
    kind = f" ({measure.name})" if once or measure.name != defaults.MEASURE else ""
    price = _extent(measure.cost, "g")
    return [f"A full dose costs {price} and cuts {', and '.join(cuts)}{kind}.", *_uptake(situation)]


def _menu(situation: Situation, menu: Menu) -> list[str]:
    kind = f" ({situation.measure.name})" if situation.disease.caught_once else ""
    lines = [f"Each person gets at most one of these measures{kind}."]
    people = situation.population
    for product, allowed in zip(menu.products, menu.allowed, strict=True):
        names = ("infection", "infectiousness", "severity")
        cuts = (
            f"{name} by {100 * cut:.4g}%"
            for name, cut in zip(names, product[2:5], strict=True)
            if cut
        )
        line = (
            f"{quoted(product.name)} "
            f"costs {product.cost:g}, and cuts {', '.join(cuts) or 'nothing that counts'}"
        )
        line += f" after {Days().length(product.delay)}." if product.delay else "."
        line += f" Its stock is {product.stock:,.0f}." if product.stock < np.inf else ""
        if barred := round(people.size @ (~allowed & people.eligible)):
            line += f" {counted(barred, 'person is', 'people are')} barred from it."
        lines.append(line)
    if np.any(menu.cost_factor != 1):
        lines.append(f"Each one's own cost of {_extent(menu.cost_factor, 'g')} multiplies those.")
    if (dosed := people.coverage > 0).any():
        cut = _extent(100 * situation.measure.efficacy[dosed])
        lines.append(f"The doses that were given earlier cut infection by {cut}%.")
    return lines


def _uptake(situation: Situation) -> list[str]:
    if (uptake := situation.population.uptake).min() == 1:
        return []
    return [
        f"An offer is accepted with a chance of {_extent(100 * uptake)}%, and is paid for either "
        "way."
    ]


def _extent(values: Floats, form: str = ".4g") -> str:
    least, most = values.min(), values.max()
    return f"{least:{form}}" if least == most else f"{least:{form}} to {most:{form}}"
