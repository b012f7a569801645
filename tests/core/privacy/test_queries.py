import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from dphot.privacy.answers import noise_sites, site_vector
from dphot.privacy.noise.cube import sample_cube
from dphot.privacy.noise.randomness import seeded_randomness
from dphot.privacy.queries import rules
from dphot.privacy.queries.query import MAX_COEFFICIENT, ForbiddenQueryError, Query
from dphot.privacy.queries.weighted import SENSITIVITY
from dphot.privacy.summary import SCALE, GroupSummary, Summary
from tests.support.studies import make_study, patients, summary_of

KINDS = ("contrast", "moments", "products", "spread")
POOLED = make_study(3, method="contrast")
WITHIN = make_study(3, method="contrast", design="within-site")
COUNTS = Query("counts")
WEIGHTS = Fraction(1), Fraction(-3, 7)
TENTH = Fraction(1, 10)
CONTRAST = Query("contrast", TENTH, WEIGHTS)
SPREAD = Query("spread", TENTH, WEIGHTS, (5, -2, 0))


def query_of(kind, weights=WEIGHTS, direction=SPREAD.parameters):
    return Query(kind, TENTH, weights, direction if kind == "spread" else ())


def evaluated(study, query, groups):
    summary = Summary(*(GroupSummary.of(np.array(rows, float).reshape(-1, 3)) for rows in groups))
    return rules.evaluate(study, query, summary)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_its_sum_over_patients_rounded_once(kind):
    groups = np.random.default_rng(0).integers(-SCALE, SCALE + 1, (2, 9, 3)).tolist()
    total = 0
    for c, rows in zip(WEIGHTS, groups, strict=True):
        for row in rows:
            x = np.array([Fraction(value, SCALE) for value in row])
            y = (5 * x[0] - 2 * x[1]) / 7
            total += {
                "contrast": c * x,
                "moments": c**2 * np.array([*x, *(2 * x**2)]),
                "products": c**2 * np.array([x[0] * x[1], x[0] * x[2], x[1] * x[2]]),
                "spread": c**2 * np.array([y, 2 * y**2]),
            }[kind]
    vector = evaluated(POOLED, query_of(kind), groups)
    assert len(vector) == rules.length(POOLED, query_of(kind))
    assert max(abs(total * SCALE - vector)) <= Fraction(1, 2)


@pytest.mark.parametrize("kind", KINDS)
def test_the_worst_neighbour_meets_the_sensitivity_in_every_entry(kind):
    others = [[17, -4000, 999]]
    corners = itertools.product((-SCALE, 0, SCALE), repeat=3)
    vectors = [evaluated(POOLED, query_of(kind), ([*others, x], others)) for x in corners]
    assert set(np.ptp(vectors, axis=0)) <= {SENSITIVITY - 1, SENSITIVITY}


@pytest.mark.parametrize("study", [POOLED, WITHIN], ids=["pooled", "within-site"])
@pytest.mark.parametrize("kind", KINDS)
def test_no_random_neighbour_passes_the_sensitivity(study, kind):
    rng = np.random.default_rng(1)
    for _ in range(150):
        near_one = [Fraction(int(top), 10**6) for top in 10**6 - rng.geometric(0.1, 2)]
        weights = (near_one[0], -near_one[1]) if study is POOLED else None
        direction = tuple(rng.integers(-MAX_COEFFICIENT, MAX_COEFFICIENT, 3).tolist())
        query = query_of(kind, weights, direction)
        groups = [rng.integers(-SCALE, SCALE + 1, (n, 3)) for n in rng.integers(1, 6, 2)]
        changed, vectors = groups[rng.integers(2)], []
        for row in (np.sign(direction), -np.sign(direction), np.zeros(3), rng.choice([-1, 1], 3)):
            changed[0] = row * SCALE
            vectors.append(evaluated(study, query, groups))
        assert np.ptp(vectors, axis=0).max() <= SENSITIVITY


def test_sums_stay_exact_at_the_largest_study():
    half = 2**30
    group = GroupSummary(half, np.full(3, half * SCALE), np.full((3, 3), half * SCALE**2))
    query = query_of("spread", (Fraction(1), Fraction(-1)), (MAX_COEFFICIENT,) * 3)
    vector = rules.evaluate(POOLED, query, Summary(group, group))
    assert vector.tolist() == [2 * half * SCALE, 4 * half * SCALE]


@pytest.mark.parametrize("kind", KINDS)
def test_a_site_with_one_group_adds_nothing_within_site(kind):
    groups = [[SCALE, 5, -77]] * 4, []
    assert not evaluated(WITHIN, query_of(kind, None), groups).any()
    assert evaluated(WITHIN, COUNTS, groups).tolist() == [4, 0, 0, 0]


def test_within_site_counts_give_the_weight_and_round_the_squares_up():
    groups = [[0, 0, 0]] * 7, [[0, 0, 0]] * 3
    assert evaluated(WITHIN, COUNTS, groups).tolist() == [7, 3, 3, 5]


@pytest.mark.parametrize(
    ("study", "earlier", "query", "reason"),
    [
        (POOLED, [], CONTRAST, "first"),
        (POOLED, [], Query("totals"), "first"),
        (POOLED, [], Query("counts", weights=WEIGHTS), "takes no settings"),
        (make_study(3), [], COUNTS, "first"),
        (make_study(3), [Query("totals")], CONTRAST, "all of its queries"),
        (POOLED, [COUNTS, *[CONTRAST] * 7], CONTRAST, "all of its queries"),
        (POOLED, [COUNTS], Query("totals"), "no such query"),
        (POOLED, [COUNTS], Query("totals", TENTH, WEIGHTS), "no such query"),
        (POOLED, [COUNTS], COUNTS, "no such query"),
        (make_study(1, method="contrast"), [COUNTS], query_of("products"), "empty"),
        (POOLED, [COUNTS], replace(CONTRAST, epsilon=Fraction(0)), "more than"),
        (POOLED, [COUNTS], replace(CONTRAST, epsilon=-TENTH), "more than"),
        (
            POOLED,
            [COUNTS, CONTRAST],
            replace(CONTRAST, epsilon=9 * TENTH + Fraction(1, 10**30)),
            "more than",
        ),
        (POOLED, [COUNTS], replace(CONTRAST, epsilon=Fraction(1, 10**12)), "overflow"),
        (POOLED, [COUNTS], replace(CONTRAST, weights=None), "pooled design"),
        (WITHIN, [COUNTS], CONTRAST, "pooled design"),
        (POOLED, [COUNTS], query_of("contrast", (1 + Fraction(1, 10**18), TENTH)), "outside"),
        (POOLED, [COUNTS], query_of("moments", (TENTH, Fraction(-2))), "outside"),
        (POOLED, [COUNTS], replace(CONTRAST, parameters=(1, 1, 1)), "no parameters"),
        (POOLED, [COUNTS], replace(SPREAD, parameters=()), "one entry"),
        (POOLED, [COUNTS], replace(SPREAD, parameters=(1, 1, 1, 1)), "one entry"),
        (POOLED, [COUNTS], replace(SPREAD, parameters=(0, 0, 0)), "zero"),
        (POOLED, [COUNTS], replace(SPREAD, parameters=(0, -(2**63), 0)), "too large"),
        (POOLED, [COUNTS, SPREAD], SPREAD, "one direction"),
    ],
)
def test_a_site_refuses(study, earlier, query, reason):
    with pytest.raises(ForbiddenQueryError, match=reason):
        rules.admit(study, earlier, query)


def test_a_site_admits_the_last_of_the_budget_and_nothing_after_it():
    last = replace(SPREAD, epsilon=9 * TENTH)
    rules.admit(POOLED, [COUNTS, CONTRAST], last)
    with pytest.raises(ForbiddenQueryError, match="more than"):
        rules.admit(POOLED, [COUNTS, CONTRAST, last], CONTRAST)


def test_an_enormous_epsilon_gets_more_noise_and_does_not_stall_the_sampler():
    study = make_study(30, method="contrast", epsilon=10**6)
    query = Query("products", Fraction(10**6), WEIGHTS)
    ((_, scale),) = rules.noise_scales(study, query)
    assert scale > SENSITIVITY / query.epsilon
    assert len(sample_cube(435, scale, seeded_randomness(0))) == 435


@pytest.mark.parametrize("colluders", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_any_colluders_leave_a_whole_draw_on_the_total(kind, colluders):
    study, query = make_study(3, method="contrast", colluders=colluders), query_of(kind)
    sites = ["west", "east", "north", "south"]
    length, noise, whole = rules.length(study, query), {}, {}
    for seed, site in enumerate(sites):
        summary = summary_of(study, patients(seed, d=3)) if seed else Summary.empty(3)
        shared = site_vector(study, sites, site, query, summary, seeded_randomness(seed))
        noise[site] = (shared - rules.evaluate(study, query, summary)).tolist()
        whole[site] = sample_cube(length, SENSITIVITY / query.epsilon, seeded_randomness(seed))
    for known in itertools.combinations(sites, colluders):
        assert any(noise[site] == whole[site] for site in sites if site not in known)
    assert noise_sites(study, sites) == noise_sites(study, sites[::-1])
