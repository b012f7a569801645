"""Small studies and made-up patients."""

from decimal import Decimal

import numpy as np
import tomli_w

from dphot.privacy.site_summary import summarise_rows
from dphot.study.definition import Study


def settings(d=2, **changes):
    return {
        "name": "trial",
        "epsilon": 1,
        "bootstrap": 199,
        "groups": {"column": "arm", "levels": ["yes", "no"]},
        "variables": {f"v{j}": {"min": -1, "max": 1} for j in range(d)},
    } | changes


def make_study(d=2, **changes):
    return Study.parse(settings(d, **changes))


def write_study(path, d=2, **changes):
    data = {key: value for key, value in settings(d, **changes).items() if value is not None}
    path.write_text(tomli_w.dumps(data | {"epsilon": Decimal(str(data["epsilon"]))}), "utf-8")
    return path


def patients(seed, n=(30, 40), d=2):
    rng = np.random.default_rng(seed)
    return rng.uniform(-0.6, 1, (n[0], d)), rng.uniform(-1, 0.6, (n[1], d))


def summary_of(study, rows):
    return summarise_rows(study, [[group[:, : study.d] for group in rows]])


def write_patients(path, rows):
    lines = ["arm," + ",".join(f"v{j}" for j in range(rows[0].shape[1]))]
    for level, group in zip(("yes", "no"), rows, strict=True):
        lines += [",".join([level, *map(repr, row)]) for row in group.tolist()]
    path.write_text("\n".join(lines) + "\n")
    return path
