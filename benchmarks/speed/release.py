"""One ED release from the rows, beside diffprivlib and OpenDP."""

import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.speed.findings import Findings, faster, require
from dphot.numeric import Floats
from dphot.privacy.noise.paper import _ed
from dphot.privacy.noise.randomness import system_randomness
from dphot.privacy.summary import GroupSummary, quantize
from dphot.study.columns import Variable

_ROWS, _VARIABLES = 1000, 30
_REPEATS = {"dphot": 20, "diffprivlib": 4, "opendp": 1}


def _make_ours(n: int, d: int, epsilon: int) -> Callable[[Floats], Floats]:
    """ED has no public name, since it is not private when used alone."""
    bounds = [Variable(min=-1, max=1)] * d
    return lambda rows: _ed(
        GroupSummary.of(quantize(rows, bounds)), Fraction(epsilon), system_randomness()
    )


def measure(folder: Path, quick: bool) -> Findings:
    from benchmarks.speed.peers.eigendecomposition import make_diffprivlib, make_opendp

    makers = {"dphot": _make_ours, "diffprivlib": make_diffprivlib, "opendp": make_opendp}
    for name, make in makers.items():
        _check_without_noise(name, make)
    releases = {name: make(_ROWS, _VARIABLES, 1) for name, make in makers.items()}
    rows = np.random.default_rng(0).uniform(-1, 1, (_ROWS, _VARIABLES))
    samples: dict[str, list[float]] = {name: [] for name in releases}
    for _ in range(1 if quick else 7):
        for name, release in releases.items():
            for _ in range(_REPEATS[name]):
                start = time.perf_counter()
                covariance = release(rows)
                samples[name].append(time.perf_counter() - start)
                require(np.linalg.eigvalsh(covariance).min() > -1e-9, f"{name}'s ED release")
    took = {name: median(sample) for name, sample in samples.items()}
    step = f"One ED release from the rows, d = {_VARIABLES}, n = {_ROWS:,}"
    return Findings([faster(step, took.pop("dphot"), took, 5)])


def _check_without_noise(
    name: str, make: Callable[[int, int, int], Callable[[Floats], Floats]]
) -> None:
    """At ε = 1 noise hides any mistake, but at a huge ε the release must be the covariance."""
    mixing = [[0.5, 0.3, 0.1], [0, 0.4, -0.2], [0, 0, 0.2]]
    rows = np.random.default_rng(0).uniform(-1, 1, (_ROWS, 3)) @ mixing
    error = np.abs(make(_ROWS, 3, 10**6)(rows) - np.cov(rows.T)).max()
    require(error < 0.003, f"{name}'s ED release at a huge ε")
