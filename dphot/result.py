"""What a study releases. A result holds released values and public settings, and nothing else."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from dphot.study import Study
from dphot.summary import Floats

FORMAT = 1


@dataclass(frozen=True)
class Interval:
    """A difference in means, first group minus second, in the variable's own unit."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Histogram:
    """The bootstrap's statistics, counted in bins."""

    edges: tuple[float, ...]
    counts: tuple[int, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of a private test.

    `difference` holds simultaneous 1 − alpha intervals, and `spent` the ε of each part of the
    release. `private` is false when the noise came from a seed. Only the `paper` method has
    `means`, shaped (2, d), and `covariances`, shaped (2, d, d), in the variables' units.
    """

    definition: Study
    sites: tuple[str, ...]
    n: tuple[int, int]
    statistic: float
    critical_value: float
    pvalue: float
    reject: bool
    difference: Mapping[str, Interval]
    spent: Mapping[str, float]
    null_distribution: Histogram
    private: bool
    version: str
    means: Floats | None = None
    covariances: Floats | None = None

    @property
    def study(self) -> str:
        return self.definition.name

    @property
    def method(self) -> str:
        return self.definition.method

    @property
    def epsilon(self) -> float:
        return float(self.definition.epsilon)

    @property
    def alpha(self) -> float:
        return float(self.definition.alpha)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_dict() == other.to_dict()

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, as `--json` prints it."""
        data = {
            "format": FORMAT,
            "study": self.study,
            "method": self.method,
            "epsilon": self.epsilon,
            "alpha": self.alpha,
            "sites": list(self.sites),
            "n": list(self.n),
            "statistic": self.statistic,
            "critical_value": self.critical_value,
            "pvalue": self.pvalue,
            "reject": self.reject,
            "difference": {name: asdict(row) for name, row in self.difference.items()},
            "spent": dict(self.spent),
            "private": self.private,
            "version": self.version,
            "digest": self.definition.digest,
            "definition": json.loads(self.definition.to_json()),
            "null_distribution": {
                "edges": list(self.null_distribution.edges),
                "counts": list(self.null_distribution.counts),
            },
        }
        if self.means is not None and self.covariances is not None:
            data.update(means=self.means.tolist(), covariances=self.covariances.tolist())
        return data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Result":
        """The inverse of `to_dict`."""
        null = data["null_distribution"]
        return cls(
            definition=Study.from_json(json.dumps(data["definition"])),
            sites=tuple(data["sites"]),
            n=(data["n"][0], data["n"][1]),
            difference={name: Interval(**row) for name, row in data["difference"].items()},
            null_distribution=Histogram(tuple(null["edges"]), tuple(null["counts"])),
            **{key: data[key] for key in ("statistic", "critical_value", "pvalue", "reject")},
            **{key: data[key] for key in ("spent", "private", "version")},
            means=np.array(data["means"]) if "means" in data else None,
            covariances=np.array(data["covariances"]) if "covariances" in data else None,
        )
