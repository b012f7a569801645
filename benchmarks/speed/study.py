"""A whole study over running parties."""

from contextlib import AbstractContextManager
from pathlib import Path
from statistics import median

from benchmarks.speed.federation import RunningFederation, running_federation
from benchmarks.speed.findings import Findings, Table, seconds, under
from benchmarks.speed.patients import METHODS
from benchmarks.speed.processes import typical


def typical_federation(folder: Path, quick: bool) -> AbstractContextManager[RunningFederation]:
    return running_federation(folder, sites=3 if quick else 10, rows=10_000, d=30)


def describe(federation: RunningFederation) -> str:
    sites = len(federation.nodes)
    rows = len(federation.pooled.values) // sites
    return f"d = {federation.d}, {sites} running parties of {rows:,} rows"


def measure(folder: Path, quick: bool) -> Findings:
    runs, targets, rows = 1 if quick else 5, [], []
    with typical_federation(folder, quick) as federation:
        for method in METHODS:
            first, *timings = (federation.study(method) for _ in range(1 + runs))
            command = typical([federation.command(method) for _ in range(runs)])
            step = f"A whole `{method}` study, {describe(federation)}"
            targets.append(under(step, median(t.seconds for t in timings), 1, seconds))
            cpu = median(t.cpu_seconds for t in timings)
            rows.append([f"`{method}`", *map(seconds, (cpu, first.seconds, command.seconds))])
    header = ["Method", "CPU time, all processes", "The first study", "As a `dphot run` process"]
    return Findings(targets, [Table("More on a whole study", header, rows)])
