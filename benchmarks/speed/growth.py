"""How a study's time, traffic and memory grow with the sites and with the variables."""

from pathlib import Path
from statistics import median

from benchmarks.speed.federation import running_federation
from benchmarks.speed.findings import Findings, Table, mebibytes, seconds
from benchmarks.speed.patients import METHODS
from benchmarks.speed.processes import resident_bytes

_HEADER = [
    *(f"`{method}`: {figure}" for method in METHODS for figure in ("time", "bytes a site")),
    "`contrast`: rounds",
    "A node's peak",
    "The aggregator's peak",
]


def measure_sites(folder: Path, quick: bool) -> Findings:
    rows, d = 1000, 10
    table = [
        [str(sites), *_figures(folder / str(sites), sites, rows, d, quick)]
        for sites in ((4,) if quick else (3, 10, 30, 100))
    ]
    title = f"Growth with the sites: d = {d}, {rows:,} rows a site"
    return Findings(tables=[Table(title, ["Sites", *_HEADER], table)])


def measure_variables(folder: Path, quick: bool) -> Findings:
    sites, rows = 3, 10_000
    table = [
        [str(d), *_figures(folder / str(d), sites, rows, d, quick)]
        for d in ((200,) if quick else (1, 10, 30, 100, 200))
    ]
    title = f"Growth with the variables: {sites} sites of {rows:,} rows"
    return Findings(tables=[Table(title, ["Variables", *_HEADER], table)])


def _figures(folder: Path, sites: int, rows: int, d: int, quick: bool) -> list[str]:
    """Fresh nodes for each size, so that no peak is left over from another."""
    cells, peaks = [], []
    with running_federation(folder, sites, rows, d) as federation:
        for method in METHODS:
            # This study also warms the nodes. The timed ones do without the proxy.
            with federation.behind_proxy() as proxy:
                peaks.append(federation.command(method).peak_bytes)
            timings = [federation.study(method) for _ in range(1 if quick or sites > 30 else 3)]
            took = median(timing.seconds for timing in timings)
            cells += [seconds(took), f"{proxy.carried_bytes / sites / 1000:,.1f} kB"]
        node = max(resident_bytes(node, peak=True) for node in federation.nodes)
    return [*cells, str(timings[0].rounds), mebibytes(node), mebibytes(max(peaks))]
