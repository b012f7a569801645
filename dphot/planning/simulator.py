"""Many simulated studies of one scenario."""

import copy
import math
import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from dphot.console.progress import Report
from dphot.methods.release import Release
from dphot.methods.table import units
from dphot.numeric import Floats
from dphot.planning.luck import Luck, beyond_chance, beyond_truth
from dphot.planning.patients import Patients, patients_of
from dphot.planning.question import Scenario
from dphot.planning.simulation import Rate, simulate_release
from dphot.planning.workers import Map
from dphot.privacy.noise.randomness import seeded_randomness
from dphot.study.definition import Study

_RUNS_PER_TASK = 10
# With so many draws past the critical value, more would add under a point of power.
_TAIL_DRAWS = 25


@dataclass(frozen=True, eq=False)
class Simulated:
    """The rejections, and the intervals' half-widths summed over runs, on a result's scale.

    `margins` has a row for each comparison. `bought` counts the runs by what they spent ε on.
    """

    rate: Rate
    margins: Floats
    bought: Counter[tuple[str, ...]]
    luck: Luck

    def __add__(self, other: "Simulated") -> "Simulated":
        return Simulated(
            self.rate + other.rate,
            self.margins + other.margins,
            self.bought + other.bought,
            self.luck + other.luck,
        )


@dataclass(frozen=True, eq=False)
class _Task:
    study: Study
    patients: Patients
    n: tuple[int, ...]
    runs: int
    seed: int
    target: float | None


def _no_margins(study: Study) -> Floats:
    return np.zeros((max(len(study.levels) - 1, 1), study.d))


def _run(task: _Task) -> Simulated:
    rng = np.random.default_rng(task.seed)
    randomness = seeded_randomness(rng)
    drawn = task.patients.draws(task.n, task.runs, rng)
    releases = [simulate_release(task.study, summary, randomness) for summary in drawn]
    rejected = np.array([release.inference.reject for release in releases])
    margins = _no_margins(task.study)
    for release in releases:
        margins += release.inference.half_width.reshape(margins.shape)
    return Simulated(
        Rate(int(rejected.sum()), task.runs),
        margins * units(task.study),
        Counter(tuple(release.spent) for release in releases),
        Luck.of(_lucks(task, releases, rng), rejected),
    )


def _lucks(task: _Task, releases: Sequence[Release], rng: np.random.Generator) -> Floats:
    truth = task.patients.expected_estimate()
    if truth is None or task.target is None:
        return np.zeros(task.runs)
    estimates = np.array([release.inference.estimate for release in releases])
    # With exact counts, every run of a task divides ε in the same way.
    root, noise = task.patients.sampling_root(task.n), releases[0].noise
    if root is None or noise is None:
        return beyond_truth(estimates, truth)
    return beyond_chance(estimates, truth, root, noise, task.target, rng)


class _Progress:
    def __init__(self, report: Report) -> None:
        self._report, self._lock = report, threading.Lock()
        self._stage, self._expected, self._done = "", 1, 0

    def begin(self, stage: str, expected_runs: int) -> None:
        self._stage, self._expected, self._done = stage, expected_runs, 0
        self._report(stage, 0)

    def advance(self, runs: int) -> None:
        with self._lock:
            self._done += runs
            self._report(self._stage, min(self._done / self._expected, 0.99))


class Simulator:
    """Runs scenarios on the workers, each run on new patients and new noise."""

    def __init__(self, spread: Map, rng: np.random.Generator, report: Report) -> None:
        self._spread, self._rng, self._progress = spread, rng, _Progress(report)

    def begin(self, stage: str, expected_runs: int) -> None:
        self._progress.begin(stage, expected_runs)

    def branch(self) -> "Simulator":
        """One for another thread. It has its own generator, so timing changes no result."""
        other = copy.copy(self)
        other._rng = np.random.default_rng(self._seed())
        return other

    def run(self, scenario: Scenario, runs: int, target: float | None = None) -> Simulated:
        """With the `target` power of a search, the runs' luck is measured too."""
        study = scenario.study
        enough = math.ceil(_TAIL_DRAWS / Fraction(study.alpha)) - 1
        study = study.changed(bootstrap=min(study.bootstrap, enough))
        patients = patients_of(scenario, self._rng)
        # An even number of equal tasks, so that no worker waits for another on two cores.
        count = 2 * math.ceil(runs / (2 * _RUNS_PER_TASK))
        sizes = [(runs + k) // count for k in range(count)]
        tasks = [
            _Task(study, patients, scenario.n, size, self._seed(), target) for size in sizes if size
        ]
        total = Simulated(Rate(), _no_margins(study), Counter(), Luck())
        for part in self._spread(_run, tasks):
            total += part
            self._progress.advance(part.rate.runs)
        return total

    def _seed(self) -> int:
        return int(self._rng.integers(2**63))
