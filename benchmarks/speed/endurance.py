"""Whether a node's memory holds steady over many studies."""

from pathlib import Path

from benchmarks.speed.federation import running_federation
from benchmarks.speed.findings import MIB, Findings, Table, grows, mebibytes
from benchmarks.speed.patients import METHODS
from benchmarks.speed.processes import resident_bytes

_READINGS = 10


def measure(folder: Path, quick: bool) -> Findings:
    """The first reading comes after the table of sessions and the pools of threads have filled."""
    between = 2 if quick else 100
    readings = {}
    with running_federation(folder, sites=3, rows=200, d=4) as federation:
        for count in range(1, _READINGS * between + 1):
            federation.study(METHODS[count % len(METHODS)])
            if count % between == 0:
                readings[count] = [resident_bytes(node) for node in federation.nodes]
    series = max(zip(*readings.values(), strict=True), key=lambda sizes: sizes[-1] / sizes[0])
    step = f"A node's memory after {max(readings):,} studies"
    target = grows(step, series[-1], (f"after {between}", series[0]), 1.05, mebibytes)
    header = ["Studies", *(f"{count:,}" for count in readings)]
    row = ["Resident, MiB", *(f"{size / MIB:.1f}" for size in series)]
    return Findings([target], [Table("The node that grew most over many studies", header, [row])])
