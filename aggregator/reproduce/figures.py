"""The paper's figures, with `contrast` on the same power curves."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.special import chdtri

from aggregator.reproduce import printed
from aggregator.reproduce.experiment import Findings, chi_squared_threshold
from dphot.planning.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    draw_rates,
    log_axis,
    new_figure,
    save_figure,
)

_COLOURS = (BLUE, ORANGE, GREEN)
_STYLES: dict[str, Literal["-", "--"]] = {"paper": "-", "contrast": "--"}


def _quantiles(findings: Findings) -> Figure:
    figure = new_figure(9, 3.6)
    levels = np.linspace(0, 0.99, 199)
    threshold = chi_squared_threshold(1)
    panels = figure.subplots(1, len(findings.example), sharey=True)
    for axes, (epsilon, draws) in zip(panels, findings.example.items(), strict=True):
        axes.plot(levels, np.quantile(draws, levels), color=BLUE, label="private statistic")
        axes.plot(levels, chdtri(1, 1 - levels), color=ORANGE, label="χ² with 1 degree of freedom")
        axes.axhline(threshold, color=GREY, linestyle=":", label="the asymptotic rule's threshold")
        rejects = f"{np.mean(draws > threshold):.1%} (printed: {printed.EXAMPLE[epsilon]:.1%})"
        axes.set(title=f"ε = {epsilon:g}: rejects {rejects}", xlabel="Probability")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Quantile under the null")
    panels[0].legend(frameon=False)
    return figure


def _power(
    findings: Findings, design: str, panels: Mapping[str, Mapping[str, tuple[int, float]]]
) -> Figure:
    """`panels` maps each panel's title to its curves' labels, and those to their d and ε."""
    rows = len(panels) // 2
    figure = new_figure(10, 3.4 * rows + 0.7)
    axes: Axes
    for axes, (title, curves) in zip(figure.subplots(rows, 2).flat, panels.items(), strict=True):
        for colour, (d, epsilon) in zip(_COLOURS, curves.values(), strict=True):
            for method, style in _STYLES.items():
                draw_rates(axes, findings.curve(design, method, d, epsilon), colour, style)
        log_axis(axes)
        axes.set(title=title, xlabel="Patients in each group", ylabel="Power")
    keys = [
        Line2D([], [], color=colour, linewidth=5, label=label)
        for colour, label in zip(_COLOURS, next(iter(panels.values())), strict=True)
    ]
    keys += [Line2D([], [], color=GREY, linestyle=s, label=name) for name, s in _STYLES.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure


def write_figures(findings: Findings, folder: Path) -> dict[str, str]:
    """Returns each file's name and title. The panels are arranged as the paper's are."""
    by_epsilon = {
        f"ε = {epsilon:g}": {f"d = {d}": (d, epsilon) for d in printed.DIMENSIONS["uniform"]}
        for epsilon in printed.EPSILONS["uniform"]
    }
    by_dimension = {
        f"d = {d}": {f"ε = {epsilon:g}": (d, epsilon) for epsilon in printed.EPSILONS["toeplitz"]}
        for d in printed.DIMENSIONS["toeplitz"]
    }
    figures = {
        "quantiles.png": ("Quantiles of the worked example", _quantiles(findings)),
        "power.png": ("Power, uniform data", _power(findings, "uniform", by_epsilon)),
        "power-toeplitz.png": ("Power, Toeplitz data", _power(findings, "toeplitz", by_dimension)),
    }
    for name, (_, figure) in figures.items():
        save_figure(figure, folder / name)
    return {name: title for name, (title, _) in figures.items()}
