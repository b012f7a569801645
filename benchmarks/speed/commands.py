"""Starting the commands, and the demo."""

import json
from pathlib import Path

from benchmarks.speed.findings import Findings, require, seconds, under
from benchmarks.speed.processes import run, script, typical


def _megabytes(size: float) -> str:
    return f"{size / 1e6:.0f} MB"


def measure(folder: Path, quick: bool) -> Findings:
    targets = []
    for name in ("dphot", "dphot-party"):
        usages, outputs = zip(
            *(run([script(name), "--help"]) for _ in range(1 if quick else 9)), strict=True
        )
        require(all("Usage" in output for output in outputs), f"{name} --help")
        targets.append(under(f"`{name} --help`", typical(usages).seconds, 0.3, seconds))

    usages, outputs = zip(
        *(run([script("dphot"), "demo", "--json"]) for _ in range(1 if quick else 3)), strict=True
    )
    require(all(len(json.loads(output)["sites"]) == 3 for output in outputs), "dphot demo")
    demo = typical(usages)
    return Findings(
        [
            *targets,
            under("`dphot demo`", demo.seconds, 5, seconds),
            under("… the peak memory of its largest process", demo.peak_bytes, 200e6, _megabytes),
        ]
    )
