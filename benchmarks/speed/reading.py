"""Summarising a large file, as a whole process, beside pandas."""

import json
from pathlib import Path

import numpy as np

from benchmarks.speed.findings import (
    MIB,
    Findings,
    faster,
    grows,
    mebibytes,
    named,
    require,
    seconds,
    under,
)
from benchmarks.speed.patients import HIGH, LOW, Patients, write_study
from benchmarks.speed.processes import Command, Usage, peer_program, run, script, typical
from dphot.privacy.summary import SCALE

_VARIABLES = 10
_BLOCKS = 20
_GROWTH = 10


def measure(folder: Path, quick: bool) -> Findings:
    block = Patients.draw(2_000 if quick else 100_000, _VARIABLES, seed=0)
    rows, study = _BLOCKS * len(block.values), write_study(folder, _VARIABLES)
    ours: Command = [script("dphot-party"), "check", "--json", study]
    peer: Command = [*peer_program("pandas_summary"), study]

    def summarise(programs: list[Command], suffix: str, blocks: int, runs: int) -> list[Usage]:
        """Each program's usage. They take turns, so that a slow spell falls on all alike."""
        file = folder / f"patients.{suffix}"
        block.write(file, blocks)
        turns = [
            [_checked([*program, file], block, blocks) for program in programs]
            for _ in range(1 if quick else runs)
        ]
        file.unlink()
        return [typical(usages) for usages in zip(*turns, strict=True)]

    csv, pandas = summarise([ours, peer], "csv", _BLOCKS, runs=5)
    (parquet,) = summarise([ours], "parquet", _BLOCKS, runs=3)
    step = f"Summary of a CSV of {rows:,} rows × {_VARIABLES} variables"
    beside = f"{named('pandas')}: {mebibytes(pandas.peak_bytes)}"
    targets = [
        faster(step, csv.seconds, {"pandas": pandas.seconds}, 1),
        under("… its peak memory", csv.peak_bytes, 350 * MIB, mebibytes, beside),
    ]
    for kind, small in (("CSV", csv), ("Parquet", parquet)):
        (large,) = summarise([ours], kind.lower(), _GROWTH * _BLOCKS, runs=1)
        step, base = f"Summary of {_GROWTH * rows:,} rows, {kind}", f"{rows:,} rows"
        targets += [
            grows(step, large.seconds, (base, small.seconds), 11, seconds),
            grows("… its peak memory", large.peak_bytes, (base, small.peak_bytes), 1.3, mebibytes),
        ]
    return Findings(targets)


def _checked(command: Command, block: Patients, blocks: int) -> Usage:
    usage, output = run(command)
    found = json.loads(output)
    require(found["n"] == [blocks * len(group) for group in block.groups], f"{command}: counts")
    truth = np.array([group.mean(axis=0) for group in block.groups]).T
    error = np.abs(np.array(list(found["mean"].values())) - truth).max()
    require(error < (HIGH - LOW) / (2 * SCALE), f"{command}: means")
    return usage
