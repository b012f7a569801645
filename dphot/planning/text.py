"""A plan in a terminal or a notebook."""

from dphot.console.tables import text_table
from dphot.planning.outcome import Forecast, Forecasts
from dphot.planning.simulation import Z95
from dphot.results.numbers import chances, listed, percent, significant, to_precision
from dphot.results.text import paragraph
from dphot.text import plain_decimal

_SOUGHT = {
    "patients": "Patients needed",
    "epsilon": "The ε needed",
    "difference": "The smallest detectable difference",
}


def title(plan: Forecasts) -> str:
    alpha = f"at α = {plain_decimal(plan.definition.alpha)}"
    if plan.target_power is None:
        return f"Power {alpha}"
    return f"{_SOUGHT[plan.solve]} for {100 * plan.target_power:g}% power {alpha}"


def _power(forecast: Forecast) -> str:
    error = f" ± {100 * Z95 * forecast.power_error:.1f}" if forecast.runs else ""
    return f"{forecast.power:.1%}{error}"


def _margin(half_width: float) -> str:
    return f"±{to_precision([half_width], half_width)[0]}"


def _chance_rows(plan: Forecasts, interval: str) -> list[list[str]]:
    """θ as a result shows it: the chance (1 + θ)/2, whose interval is half as wide."""
    forecasts, names = plan.methods.values(), plan.definition.variables
    if not any(f.theta for f in forecasts):
        return []
    rows = [[f'Chance that "{plan.definition.groups.levels[0]}" is higher']]
    rows += [
        [f"  {name}", *(_chance(f.theta[name]) if f.theta else "–" for f in forecasts)]
        for name in names
    ]
    rows.append([f"{interval}, in points"])
    return rows + [
        [f"  {name}", *(_margin(50 * f.half_width[name]) if f.theta else "–" for f in forecasts)]
        for name in names
    ]


def _chance(theta: float) -> str:
    # Rounded alike with no difference, its distance from 50% has two digits or more.
    return chances([theta, 0])[0]


def as_text(plan: Forecasts) -> str:
    study, forecasts = plan.definition, list(plan.methods.values())

    def sought(quantity: str, forecast: Forecast, shown: str) -> str:
        if plan.solve != quantity:
            return shown
        if not forecast.reached:
            return "out of reach"
        error = forecast.relative_error
        return f"{shown} ± {max(Z95 * error, 0.01):.0%}" if error else shown

    labels = {
        name: f"{name} ({variable.unit})" if variable.unit else name
        for name, variable in study.variables.items()
    }
    rows = [
        [f'Patients, "{level}"', *(sought("patients", f, f"{f.n[j]:,}") for f in forecasts)]
        for j, level in enumerate(study.groups.levels)
    ]
    epsilons = (sought("epsilon", f, f"{f.epsilon:g}") if f.epsilon else "–" for f in forecasts)
    rows += [["ε", *epsilons], ["Power", *map(_power, forecasts)], ["Difference"]]
    rows += [
        [
            f"  {label}",
            *(sought("difference", f, significant(f.difference[name])) for f in forecasts),
        ]
        for name, label in labels.items()
        if forecasts[0].difference[name]
    ] or [["  none", *("0" for _ in forecasts)]]
    interval = f"Expected {percent(1 - study.alpha)} interval"
    if not all(f.theta for f in forecasts):
        rows.append([interval])
        rows += [
            [f"  {label}", *("–" if f.theta else _margin(f.half_width[name]) for f in forecasts)]
            for name, label in labels.items()
        ]
    rows += _chance_rows(plan, interval)
    counts = "" if study.exact_counts else ", with private counts"
    doubt = "the pilot table" if plan.pilot_rows else "your guesses"
    runs = listed([f"{runs:,}" for runs in dict.fromkeys(f.runs for f in forecasts if f.runs)])
    blocks = [
        paragraph(f'{title(plan)}, in the study "{study.name}"{counts}:'),
        text_table(["", *plan.methods], rows, "l" + "r" * len(forecasts)),
        paragraph(
            f"A ± after a number is its 95% Monte Carlo error, from {runs} simulated studies. "
            f"Errors in {doubt} come on top of it."
        ),
        *(paragraph(sentence, "- ") for sentence in plan.advice),
    ]
    return "\n\n".join(blocks)
