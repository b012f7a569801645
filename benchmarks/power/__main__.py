"""Run the benchmark, print its tables, and exit with 1 if a requirement is missed."""

import argparse
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

from benchmarks.power.cohorts import REAL_COHORTS
from benchmarks.power.descriptions import DESCRIPTIONS
from benchmarks.power.exact import EXACT
from benchmarks.power.groups import GROUPS
from benchmarks.power.large import LARGE
from benchmarks.power.level import LEVEL, PAPERS_LEVEL, PRIVATE_LEVEL, RANKS_LEVEL
from benchmarks.power.one_sample import ONE_SAMPLE
from benchmarks.power.patients import PATIENTS
from benchmarks.power.shifts import COMPARISON, GROWTH
from benchmarks.power.sites import SITE_EFFECTS
from benchmarks.power.smokers import SMOKERS
from benchmarks.power.strata import STRATA
from dphot.console.tables import text_table

_PARTS = {
    "exact": EXACT,
    "cohorts": REAL_COHORTS,
    "large": LARGE,
    "strata": STRATA,
    "ranks-level": RANKS_LEVEL,
    "private-level": PRIVATE_LEVEL,
    "describe": DESCRIPTIONS,
    "groups": GROUPS,
    "one-sample": ONE_SAMPLE,
    "level": LEVEL,
    "patients": PATIENTS,
    "comparison": COMPARISON,
    "growth": GROWTH,
    "sites": SITE_EFFECTS,
    "smokers": SMOKERS,
    "papers-level": PAPERS_LEVEL,
}
_RUNS, _QUICK_RUNS = 1000, 200


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError("must be a whole number from 1 up")
    return int(text)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.power", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=_PARTS, help="parts to run")
    parser.add_argument("--quick", action="store_true", help=f"a few cells of {_QUICK_RUNS} runs")
    parser.add_argument("--jobs", type=_positive, help="processes (default: one for each core)")
    options = parser.parse_args()
    runs = _QUICK_RUNS if options.quick else _RUNS

    # The workers start afresh and read this. Their matrices are too small for BLAS threads.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    misses: list[str] = []
    with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn")) as pool:
        for part in map(_PARTS.__getitem__, options.only):
            cells = part.quick if options.quick else part.cells
            print(f"{part.title} ({len(cells)} cells, {runs:,} runs each)\n", flush=True)
            results = pool.map(part.measure, cells, repeat(runs))
            report = part.report(dict(zip(cells, results, strict=True)))
            print(text_table(report.header, report.rows), *report.remarks, "", sep="\n", flush=True)
            misses += report.misses
    print("\n".join(f"MISSED: {miss}" for miss in misses) or "Every requirement is met.")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
