"""What a study releases. A result holds released values and public settings, and nothing else."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from dphot.results.notebook import as_html
from dphot.results.outcome import Histogram, Interval, Outcome
from dphot.results.stored import StoredResult
from dphot.results.text import as_text

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Outcome):
    """The outcome of a private test.

    `difference` holds simultaneous 1 − alpha intervals, and `spent` the ε of each part of the
    release. `private` is false when the noise came from a seed. `federated` is true when the
    sites were separate parties, and false when one process held every row. `local` says of
    separate parties whether one person held all of their files, and is None where that was not
    recorded. `absent` names the sites that were left out for being away. Without `exact_counts`,
    `n` is noisy. Under `ranks`, `difference` holds P(X > Y) − P(X < Y). Only the `paper` method
    has `means`, shaped (2, d), and `covariances`, shaped (2, d, d), in the variables' units.
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        shown = ("study", "method", "epsilon", "n", "statistic", "pvalue", "reject", "private")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def __str__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, as `--json` prints it."""
        data = {
            "format": FORMAT,
            "study": self.study,
            "method": self.method,
            "epsilon": self.epsilon,
            "alpha": self.alpha,
            "sites": list(self.sites),
            "absent": list(self.absent),
            "n": list(self.n),
            "exact_counts": self.exact_counts,
            "statistic": self.statistic,
            "critical_value": self.critical_value,
            "pvalue": self.pvalue,
            "reject": self.reject,
            "difference": {name: asdict(row) for name, row in self.difference.items()},
            "spent": dict(self.spent),
            "private": self.private,
            "federated": self.federated,
            "version": self.version,
            "digest": self.definition.digest,
            "definition": json.loads(self.definition.to_json()),
            "null_distribution": {
                "edges": list(self.null_distribution.edges),
                "counts": list(self.null_distribution.counts),
            },
        }
        if self.local is not None:
            data["local"] = self.local
        if self.means is not None and self.covariances is not None:
            data.update(means=self.means.tolist(), covariances=self.covariances.tolist())
        return data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Result":
        """The inverse of `to_dict`. Raises InputError if `data` is malformed or too new."""
        stored = StoredResult.parse(data, "result")
        null = stored.null_distribution
        return cls(
            definition=stored.definition,
            sites=stored.sites,
            absent=stored.absent,
            n=stored.n,
            statistic=stored.statistic,
            critical_value=stored.critical_value,
            pvalue=stored.pvalue,
            reject=stored.reject,
            difference={
                name: Interval(**stored.difference[name].model_dump())
                for name in stored.definition.variables
            },
            spent=stored.spent,
            null_distribution=Histogram(null.edges, null.counts),
            private=stored.private,
            federated=stored.federated,
            local=stored.local,
            version=stored.version,
            means=None if stored.means is None else np.array(stored.means),
            covariances=None if stored.covariances is None else np.array(stored.covariances),
        )
