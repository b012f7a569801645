"""A plan in a terminal or a notebook."""

from collections.abc import Callable, Sequence

from dphot.console.tables import text_table
from dphot.planning.outcome import ComparisonForecast, Forecast, Forecasts
from dphot.planning.simulation import Z95
from dphot.results.numbers import chances, listed, percent, significant, to_precision
from dphot.results.text import paragraph
from dphot.study.definition import Study
from dphot.text import plain_decimal

_SOUGHT = {
    "patients": "Patients needed",
    "epsilon": "The ε needed",
    "difference": "The smallest detectable difference",
}

# One comparison in each method's column.
_Columns = Sequence[Forecast | ComparisonForecast]


def title(plan: Forecasts) -> str:
    alpha = f"at α = {plain_decimal(plan.definition.alpha)}"
    if plan.target_power is None:
        return f"Power {alpha}"
    return f"{_SOUGHT[plan.solve]} for {100 * plan.target_power:g}% power {alpha}"


def _power(forecast: Forecast) -> str:
    error = f" ± {100 * Z95 * forecast.power_error:.1f}" if forecast.runs else ""
    return f"{forecast.power:.1%}{error}"


def margin(half_width: float) -> str:
    return f"±{to_precision([half_width], half_width)[0]}"


def label(study: Study, name: str) -> str:
    variable = study.variables[name]
    unit = "percentage points" if variable.yes_no else variable.unit
    return f"{name} ({unit})" if unit else name


def shown(study: Study, name: str, value: float) -> float:
    """A difference or a half-width, in the unit of `label`."""
    return 100 * value if study.variables[name].yes_no else value


def _as_chance(study: Study, name: str) -> bool:
    """Whether θ is something other than a difference between proportions."""
    variable = study.variables[name]
    return not variable.yes_no or bool(study.groups and variable.minus)


def _comparison_rows(
    study: Study, level: str, columns: _Columns, sought: Callable[[int, str], str]
) -> list[list[str]]:
    last, names = study.levels[-1], study.variables
    which = " from the reference" if study.one_sample else ""
    rows = [[f'Difference, "{level}" − "{last}"' if study.many_groups else f"Difference{which}"]]
    rows += [
        [
            f"  {label(study, name)}",
            *(
                sought(j, significant(shown(study, name, column.difference[name])))
                for j, column in enumerate(columns)
            ),
        ]
        for name in names
        if columns[0].difference[name]
    ] or [["  none", *("0" for _ in columns)]]

    interval = f"Expected {percent(1 - study.alpha)} interval"
    in_units = {
        name: [
            "–"
            if c.theta and _as_chance(study, name)
            else margin(shown(study, name, c.half_width[name]))
            for c in columns
        ]
        for name in names
    }
    lines = [
        [f"  {label(study, name)}", *cells]
        for name, cells in in_units.items()
        if set(cells) != {"–"}
    ]
    rows += [[interval], *lines] if lines else []
    return rows + _chance_rows(study, level, columns, interval)


def _chance_rows(study: Study, level: str, columns: _Columns, interval: str) -> list[list[str]]:
    """θ as a result shows it: the chance (1 + θ)/2, whose interval is half as wide."""
    names = [name for name in study.variables if _as_chance(study, name)]
    if not names or not any(c.theta for c in columns):
        return []
    rows = [
        [
            "Chance of being above the reference"
            if study.one_sample
            else f'Chance that "{level}" is higher'
        ]
    ]
    rows += [
        [f"  {name}", *(_chance(c.theta[name]) if c.theta else "–" for c in columns)]
        for name in names
    ]
    rows.append([f"{interval}, in points"])
    return rows + [
        [f"  {name}", *(margin(50 * c.half_width[name]) if c.theta else "–" for c in columns)]
        for name in names
    ]


def _chance(theta: float) -> str:
    # Rounded alike with no difference, its distance from 50% has two digits or more.
    return chances([theta, 0])[0]


def as_text(plan: Forecasts) -> str:
    study, forecasts = plan.definition, list(plan.methods.values())

    def sought(quantity: str, forecast: Forecast, text: str) -> str:
        if plan.solve != quantity:
            return text
        if not forecast.reached:
            return "out of reach"
        error = forecast.relative_error
        return f"{text} ± {max(Z95 * error, 0.01):.0%}" if error else text

    rows = [
        [
            f'Patients, "{level}"' if study.groups else "Patients",
            *(sought("patients", f, f"{f.n[j]:,}") for f in forecasts),
        ]
        for j, level in enumerate(study.levels)
    ]
    epsilons = (sought("epsilon", f, f"{f.epsilon:g}") if f.epsilon else "–" for f in forecasts)
    rows += [["ε", *epsilons], ["Power", *map(_power, forecasts)]]
    for k, level in enumerate(study.levels[:-1] or study.levels):
        columns: _Columns = [f.comparisons[k] if f.comparisons else f for f in forecasts]
        rows += _comparison_rows(
            study, level, columns, lambda j, text: sought("difference", forecasts[j], text)
        )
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
