"""What `method = "describe"` releases: noisy counts, means and SDs, and nothing exact."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from dphot.errors import InputError
from dphot.results.notebook import description_as_html
from dphot.results.outcome import Described, GroupDescription, Interval, VariableDescription
from dphot.results.plain import as_plain
from dphot.results.stored import StoredDescription, StoredGroup, holds_test
from dphot.results.text import description_as_text
from dphot.study.definition import Study

__all__ = ["Description", "GroupDescription", "VariableDescription"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Description(Described):
    """Each group's size, and for each variable how many have it, its mean and its SD.

    `groups` has an entry for each level, or only "all" in a study without groups. Each interval
    is a 1 − alpha interval on its own. Those of `n` and `present` allow for the privacy noise.
    Those of `mean` and `sd` are for the population's clipped values, and allow for sampling error
    too. A mean that is lost in noise has the variable's bounds as its interval. The other
    fields are those of a `Result`.
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Description) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        sizes = {level: round(group.n.estimate) for level, group in self.groups.items()}
        return (
            f"Description(study={self.study!r}, epsilon={self.epsilon!r}, n={sizes!r}, "
            f"private={self.private!r})"
        )

    def __str__(self) -> str:
        return description_as_text(self)

    def _repr_html_(self) -> str:
        return description_as_html(self)

    def to_dict(self) -> dict[str, Any]:
        """The description as plain values, as `--json` prints it."""
        groups = {
            level: {
                "n": _plain_count(group.n),
                "variables": {
                    name: asdict(row) | {"present": _plain_count(row.present)}
                    for name, row in group.variables.items()
                },
            }
            for level, group in self.groups.items()
        }
        return as_plain(self, {"exact_counts": self.exact_counts, "groups": groups})

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Description":
        """The inverse of `to_dict`. Raises InputError if `data` is malformed or too new."""
        if holds_test(data):
            raise InputError("This is the result of a test. Use Result.from_dict.")
        stored = StoredDescription.parse(data, "result")
        study = stored.definition
        groups = {level: _group(study, stored.groups[level]) for level in study.levels}
        return cls(**stored.released(), groups=groups)


def _plain_count(count: Interval) -> dict[str, int]:
    return {key: round(value) for key, value in asdict(count).items()}


def _group(study: Study, stored: StoredGroup) -> GroupDescription:
    rows = ((name, stored.variables[name]) for name in study.variables)
    return GroupDescription(
        stored.n.interval(),
        {
            name: VariableDescription(
                row.present.interval(), row.mean.interval(), row.sd.interval()
            )
            for name, row in rows
        },
    )
