"""Summarising a workbook, as a whole process, beside pandas merely reading it."""

import json
from pathlib import Path

import numpy as np
import xlsxwriter

from benchmarks.speed.findings import Findings, Table, faster, mebibytes, named, require, seconds
from benchmarks.speed.patients import (
    GROUP,
    HIGH,
    LEVELS,
    LOW,
    Patients,
    variable_names,
    write_study,
)
from benchmarks.speed.processes import Usage, peer_program, run, script, typical
from dphot.privacy.summary import SCALE

_VARIABLES = 10
_SHARE_OF_TIME = 0.4


def measure(folder: Path, quick: bool) -> Findings:
    patients = Patients.draw(1_000 if quick else 50_000, _VARIABLES, seed=0)
    file, study = folder / "patients.xlsx", write_study(folder, _VARIABLES)
    _write(patients, file)
    # They take turns, so that a slow spell falls on both alike.
    turns = [
        (_ours(study, file, patients), _peer(file, patients)) for _ in range(1 if quick else 5)
    ]
    ours, peer = (typical(usages) for usages in zip(*turns, strict=True))
    step = f"Summary of a workbook of {len(patients.values):,} rows × {_VARIABLES} variables"
    programs = {"dphot": ours, f"{named('pandas')} with {named('openpyxl')}": peer}
    rows = [[name, seconds(u.cpu_seconds), mebibytes(u.peak_bytes)] for name, u in programs.items()]
    return Findings(
        [faster(step, ours.seconds, {"pandas": peer.seconds}, 1 / _SHARE_OF_TIME)],
        [Table("More on a workbook", ["Program", "CPU time", "Peak memory"], rows)],
    )


def _write(patients: Patients, file: Path) -> None:
    """No `id` will be set, so the column of ids costs a second pass, which looks for repeats."""
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["patient_id", GROUP, *variable_names(_VARIABLES)])
        for index, values in enumerate(patients.values.tolist()):
            sheet.write_row(index + 1, 0, [f"P{index:06}", LEVELS[index % 2], *values])


def _ours(study: Path, file: Path, patients: Patients) -> Usage:
    usage, output = run([script("dphot-party"), "check", "--json", study, file])
    found = json.loads(output)
    require(found["n"] == [len(group) for group in patients.groups], "workbook: counts")
    truth = np.array([group.mean(axis=0) for group in patients.groups]).T
    error = np.abs(np.array(list(found["mean"].values())) - truth).max()
    require(error < (HIGH - LOW) / (2 * SCALE), "workbook: means")
    return usage


def _peer(file: Path, patients: Patients) -> Usage:
    usage, output = run([*peer_program("pandas_workbook"), file])
    require(
        output.strip() == f"{len(patients.values)} {_VARIABLES + 2}", "pandas: the table's shape"
    )
    return usage
