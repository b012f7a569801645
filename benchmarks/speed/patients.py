"""Made-up patients, their files, and studies about them."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import tomli_w

from dphot.numeric import Floats
from dphot.study.definition import Study

GROUP = "arm"
LEVELS = ("treated", "control")
LOW, HIGH = 0, 100
METHODS = ("paper", "contrast")

_SHIFT = 5
_STUDY_NUMBERS = itertools.count()


def variable_names(d: int) -> list[str]:
    return [f"v{j}" for j in range(d)]


@dataclass(frozen=True)
class Patients:
    """Rows that alternate between the two groups."""

    values: Floats

    @classmethod
    def draw(cls, rows: int, d: int, seed: int) -> "Patients":
        """Correlated values with two decimals. The first group's means are higher."""
        rng = np.random.default_rng(seed)
        values = rng.normal(50, 10, (rows, d)) + rng.normal(0, 5, (rows, 1))
        values[::2] += _SHIFT
        return cls(values.clip(LOW, HIGH).round(2))

    @property
    def groups(self) -> tuple[Floats, Floats]:
        return self.values[::2], self.values[1::2]

    def write(self, path: Path, repeats: int = 1) -> None:
        """Write the rows so many times over, as CSV or Parquet by the path's suffix."""
        rows, d = self.values.shape
        frame = pl.DataFrame(self.values, variable_names(d), orient="row")
        frame = frame.with_columns(pl.Series(GROUP, np.resize(LEVELS, rows)))
        if path.suffix == ".parquet":
            pl.concat([frame.lazy()] * repeats).sink_parquet(path)
            return
        header, body = frame.write_csv().encode().split(b"\n", 1)
        with path.open("wb") as file:
            file.writelines([header + b"\n", *[body] * repeats])


def study_settings(d: int, method: str = "paper") -> dict[str, object]:
    """A study with default options and a new name, so that no stored answer can serve it."""
    return {
        "name": f"study-{next(_STUDY_NUMBERS)}",
        "epsilon": 1,
        "method": method,
        "groups": {"column": GROUP, "levels": LEVELS},
        "variables": {name: {"min": LOW, "max": HIGH} for name in variable_names(d)},
    }


def new_study(d: int, method: str = "paper") -> Study:
    return Study.parse(study_settings(d, method))


def write_study(folder: Path, d: int, method: str = "paper", **tables: object) -> Path:
    settings = study_settings(d, method) | tables
    path = folder / f"{settings['name']}.toml"
    path.write_text(tomli_w.dumps(settings))
    return path
