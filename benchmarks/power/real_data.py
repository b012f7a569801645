"""Real cohorts. Only the survey is bundled; DPHOT_TEST_DATA names the folder of the others."""

import csv
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np

from benchmarks.power.populations import NHANES_BOUNDS
from dphot.numeric import Floats

Record = Mapping[str, str]

SURVEY = Path(str(files("aggregator") / "data" / "nhanes_2017_adults.csv"))
_FOLDER = Path(os.environ.get("DPHOT_TEST_DATA", "."))


@dataclass(frozen=True)
class Cohort:
    """`missing` has each file's marks, and `person` a column of which only first rows count."""

    paths: Sequence[Path]
    column: str
    levels: tuple[str, str]
    bounds: Mapping[str, tuple[float, float]]
    missing: Callable[[str, str], bool] = lambda _name, cell: not cell
    person: str | None = None

    @property
    def available(self) -> bool:
        return all(path.exists() for path in self.paths)

    def groups(self) -> tuple[Floats, Floats]:
        """Both groups' complete rows, unclipped, on the scale where the bounds are ±1."""
        records = [record for path in self.paths for record in read_records(path)]
        if self.person:
            records = list({r[self.person]: r for r in reversed(records)}.values())
        complete = [r for r in records if not any(self.missing(v, r[v]) for v in self.bounds)]
        low, high = np.array(list(self.bounds.values())).T
        first, second = (
            np.array(
                [[float(r[v]) for v in self.bounds] for r in complete if r[self.column] == level]
            )
            for level in self.levels
        )
        return 2 * (first - low) / (high - low) - 1, 2 * (second - low) / (high - low) - 1


@cache
def read_records(path: Path) -> list[Record]:
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def survey(column: str, levels: tuple[str, str], *names: str) -> Cohort:
    bounds = {name: (NHANES_BOUNDS[name].min, NHANES_BOUNDS[name].max) for name in names}
    return Cohort([SURVEY], column, levels, bounds)


_HEART = ("cleveland", "hungarian", "switzerland", "va")
COHORTS = {
    "NHANES, diabetes": survey("diabetes", ("yes", "no"), "bmi", "systolic", "hdl", "hba1c"),
    "NHANES, smokers": survey("smoker", ("yes", "no"), "bmi", "systolic", "hdl", "cholesterol"),
    "Heart disease": Cohort(
        [_FOLDER / "heart" / f"{hospital}.csv" for hospital in _HEART],
        "disease",
        ("yes", "no"),
        {"age": (25, 80), "trestbps": (80, 200), "thalach": (60, 205), "oldpeak": (-3, 7)},
        lambda name, cell: cell == "?" or (name == "trestbps" and not float(cell)),
    ),
    "Stroke, dead by day 14": Cohort(
        [_FOLDER / "stroke_trial.csv"],
        "ID14",
        ("1", "0"),
        {"AGE": (18, 100), "RSBP": (70, 280), "RDELAY": (0, 48)},
    ),
    "ICU, died": Cohort(
        [_FOLDER / "icu_stays.csv"],
        "hospitaldischargestatus",
        ("Expired", "Alive"),
        {
            "heartrate": (20, 220),
            "meanbp": (40, 200),
            "respiratoryrate": (4, 60),
            "temperature": (30, 42),
            "sodium": (115, 165),
            "creatinine": (0.1, 12),
        },
        lambda _name, cell: not cell or float(cell) == -1,
        person="uniquepid",
    ),
}
