"""What the figures of simulated power share."""

import io
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from dphot.errors import InputError
from dphot.planning.simulation import Z95, Rate
from dphot.results.numbers import significant
from dphot.storage.files import write_file

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#555555"
_FORMATS = ("png", "svg", "pdf")


def new_figure(width: float, height: float) -> Figure:
    """A figure outside pyplot, so that it needs no display and touches no caller's plots."""
    return Figure((width, height), layout="constrained")


def draw_rates(
    axes: Axes, rates: Mapping[float, Rate], colour: str, style: str = "-", label: str = ""
) -> None:
    """A curve with bars of 95% Monte Carlo error."""
    x, y, error = np.array([(x, rates[x].value, rates[x].error) for x in sorted(rates)]).T
    axes.plot(x, y, style, color=colour, marker=".", markersize=5, label=label)
    low, high = np.clip([y - Z95 * error, y + Z95 * error], 0, 1)
    axes.vlines(x, low, high, color=colour, alpha=0.35, linewidth=1)


def log_axis(axes: Axes) -> None:
    """Power in percent, against a logarithmic axis with plain numbers."""
    axes.set(xscale="log", ylim=(0, 1.02))
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: significant(x)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def check_figure_path(path: Path) -> None:
    """Raise now, rather than after the simulation."""
    if path.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in .{', .'.join(_FORMATS)}.")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written. Name a file in a folder that exists.")


def save_figure(figure: Figure, path: Path) -> None:
    image = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(image, format=path.suffix[1:].lower(), dpi=110)
    write_file(path, image.getvalue())
