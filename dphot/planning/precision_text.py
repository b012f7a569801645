"""The plan of a description, in a terminal or a notebook."""

from dphot.console.tables import text_table
from dphot.planning.outcome import Forecasts, VariableForecast
from dphot.planning.text import label, margin, shown
from dphot.results.numbers import percent
from dphot.results.text import paragraph
from dphot.study.definition import Study
from dphot.text import plain_decimal

_MOSTLY_LOST = 0.5


def _cells(study: Study, name: str, row: VariableForecast) -> list[str]:
    def width(value: float | None) -> str:
        return "–" if value is None else margin(shown(study, name, value))

    mean, sd = (
        ("lost in noise", "–") if row.lost >= _MOSTLY_LOST else map(width, (row.mean, row.sd))
    )
    if study.variables[name].yes_no:
        sd = "–"
    return [f"±{row.present:,.0f}", mean, sd, width(row.mean_without_privacy)]


def precision_as_text(plan: Forecasts) -> str:
    study, rows = plan.definition, []
    for level, group in plan.groups.items():
        who = f'{group.n:,} patients, "{level}"' if study.groups else f"{group.n:,} patients"
        rows.append([who, f"±{group.half_width:,.0f}"])
        rows += [
            [f"  {label(study, name)}", *_cells(study, name, row)]
            for name, row in group.variables.items()
        ]
    header = ["", "count", *(["mean", "SD", "mean, no privacy"] if study.d else [])]
    runs = next(iter(plan.groups.values())).runs
    doubt = "the pilot table" if plan.pilot_rows else "your guesses"
    blocks = [
        paragraph(
            f"Expected {percent(1 - study.alpha)} intervals at ε = {plain_decimal(study.epsilon)}, "
            f'in the description "{study.name}":'
        ),
        text_table(header, rows, "l" + "r" * (len(header) - 1)),
        paragraph(
            f"Each ± is half an interval's width, averaged over {runs:,} simulated studies."
            + (f" Errors in {doubt} come on top of it." if study.d else "")
        ),
        *(paragraph(sentence, "- ") for sentence in plan.advice),
    ]
    return "\n\n".join(blocks)
