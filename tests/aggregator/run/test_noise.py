"""What a real study publishes is the exact total plus all of its noise, whoever adds that."""

import numpy as np
import pytest

from aggregator.run.federation import RemoteFederation
from dphot.errors import RefusedError
from dphot.privacy import answers
from dphot.privacy.noise.randomness import SystemRandomness
from dphot.privacy.queries import rules
from dphot.privacy.queries.query import Query
from tests.support.commands import dphot_party
from tests.support.private_counts import OPTIONS
from tests.support.studies import make_study

MARK = 10**6


def approve_everywhere(network, study):
    with pytest.raises(RefusedError):
        network.run(study)
    for name in network.cards:
        dphot_party("approve", study.name, "--site", network.site_file(name), answer="y\n")


@pytest.mark.parametrize(
    ("options", "draws"),
    [
        ({"method": "contrast", "noise": "aggregator"}, 1),
        ({"method": "contrast", "noise": "aggregator", "design": "within-site"}, 1),
        ({"method": "contrast"}, 2),
        *((options, 2) for options in OPTIONS.values()),
    ],
)
def test_every_release_has_its_draws_at_full_scale(make_network, monkeypatch, options, draws):
    network, study = make_network(max_epsilon=5).start(), make_study(epsilon=5, **options)
    if study.reveals_exact_totals and study.within_site:
        approve_everywhere(network, study)
    drawn, seen, ask = [], [], RemoteFederation.ask

    def marked(length, scale, randomness):
        drawn.append((length, scale))
        assert type(randomness) is SystemRandomness
        return [MARK] * length

    def watched(federation, *batch):
        totals = ask(federation, *batch)
        seen.extend(zip(batch, totals, strict=True))
        return totals

    monkeypatch.setattr(answers, "sample_cube", marked)
    monkeypatch.setattr(RemoteFederation, "ask", watched)
    assert network.run(study).private
    noisy = [(query, total) for query, total in seen if query != Query("counts")]
    assert sum(query.epsilon for query, _ in noisy) == 5
    for query, total in noisy:
        exact = sum(rules.evaluate(study, query, network.summarise(site, study)) for site in "abc")
        # Three sites round where the aggregator rounds once.
        assert np.abs(total - exact - draws * MARK).max() <= 2
    blocks = [
        (b.length, b.unit / q.epsilon) for q, _ in noisy for b in rules.KINDS[q.kind].blocks(study)
    ]
    assert sorted(drawn) == sorted(blocks * draws)


@pytest.mark.parametrize("options", [{}, {"method": "contrast", "noise": "aggregator"}])
def test_two_studies_of_the_same_rows_publish_different_numbers(network, options):
    first, second = (network.run(make_study(name=name, **options)) for name in ("one", "two"))
    assert first.difference != second.difference
