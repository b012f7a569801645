"""A node against an aggregator that breaks the protocol."""

from fractions import Fraction

import grpc
import numpy as np
import pytest
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from aggregator.run.analyst_folder import AGGREGATOR
from dphot.privacy.queries.query import Query
from dphot.protocol.identity import Identity, tls_name
from dphot.protocol.seals import Route
from dphot.transport.tls import open_channel
from dphot.v1 import party_pb2 as pb
from party.site.settings import key_path
from tests.support.driver import COUNTS, Driver, inbox_of, refused
from tests.support.studies import make_study, patients

WEIGHTS = (Fraction(1), Fraction(-3, 4))


def contrast(epsilon, weights=WEIGHTS):
    return Query("contrast", Fraction(epsilon), weights)


def altered(message, **changes):
    fields = {field.name: value for field, value in message.ListFields()}
    return type(message)(**fields | changes)


@pytest.fixture
def driver(network):
    return Driver(network, make_study()).open()


@pytest.fixture(params=[True, False], ids=["pair's key", "signed"])
def opened(network, request):
    """Opens a study under each seal. Without the mark, sites take each other for old ones."""

    def open_study(study):
        driver = Driver(network, study).open()
        driver.keys = [altered(key, pairs=request.param) for key in driver.keys]
        return driver

    return open_study


@pytest.fixture
def counted(network):
    """A contrast study after its round of counts."""
    driver = Driver(network, make_study(method="contrast")).open()
    driver.total(0, COUNTS)
    return driver


@pytest.mark.parametrize("caller", ["plaintext", "no certificate", "unlisted", "another site"])
def test_only_the_pinned_aggregator_gets_through_tls(network, caller):
    site, driver = network.cards["a"], Driver(network, make_study())
    options = [("grpc.ssl_target_name_override", tls_name("a")), ("grpc.enable_http_proxy", 0)]
    anonymous = grpc.ssl_channel_credentials(site.certificate.encode())
    driver.channels["a"] = {
        "plaintext": lambda: grpc.insecure_channel(site.address, options[1:]),
        "no certificate": lambda: grpc.secure_channel(site.address, anonymous, options),
        "unlisted": lambda: open_channel(Identity.generate(AGGREGATOR), site),
        "another site": lambda: open_channel(Identity.load(key_path(network.site_file("b"))), site),
    }[caller]()
    with pytest.raises(grpc.RpcError) as caught:
        driver.open_at("a")
    assert caught.value.code() is grpc.StatusCode.UNAVAILABLE
    assert "open" not in [entry.event for entry in network.events("a")]
    assert Driver(network, make_study()).open_at("a").site == "a"


def test_the_sites_own_key_cannot_act_as_the_aggregator(network):
    driver = Driver(network, make_study())
    own = Identity.load(key_path(network.site_file("a")))
    driver.channels["a"] = open_channel(own, network.cards["a"])
    with refused("NOT_AGGREGATOR"):
        driver.open_at("a")


def test_another_version_or_federation_is_refused(network):
    driver = Driver(network, make_study())
    with refused("VERSION"):
        driver.open_at("a", version=2)
    with refused("FEDERATION"):
        driver.open_at("a", federation="0" * 64)


@pytest.mark.parametrize(
    "sites", [["a", "b", "c", "ghost"], ["a", "a", "b"], ["c", "b", "a"], ["b", "c"], ["a"]]
)
def test_the_aggregator_cannot_invent_repeat_or_reorder_sites(shared_network, sites):
    with refused("MALFORMED"):
        Driver(shared_network, make_study(), sites).open_at("a")


def test_a_swapped_key_is_refused_before_any_charge(network, driver):
    mine = X25519PrivateKey.generate().public_key().public_bytes_raw()
    for index, name in enumerate(driver.sites):
        keys = list(driver.keys)
        keys[index] = altered(keys[index], public_key=mine)
        with refused(f"BAD_KEY:{name}"):
            driver.share_at("a", keys=keys)
    with refused("MALFORMED"):
        driver.share_at("a", keys=driver.keys[:2])
    assert network.charged(0)


@pytest.mark.parametrize("other", ["session", "study"])
def test_a_key_signed_for_something_else_is_refused(network, other):
    driver = Driver(network, make_study())
    stranger = Driver(network, make_study(epsilon=0.5) if other == "study" else make_study())
    if other == "study":
        stranger.session = driver.session
    keys = [driver.open_at("a"), stranger.open_at("b"), driver.open_at("c")]
    with refused("BAD_KEY:b"):
        driver.share_at("a", keys=keys)


def test_a_sites_own_key_from_before_a_restart_is_refused(network, driver):
    network.start("a")
    again = Driver(network, driver.study)
    again.session = driver.session
    assert again.open_at("a") != driver.keys[0]
    with refused("BAD_KEY:a"):
        again.share_at("a", keys=driver.keys)


def test_a_session_cannot_be_reopened_for_another_study(network, driver):
    driver.study = make_study(epsilon=0.5)
    with refused("OUT_OF_ORDER"):
        driver.open_at("a")


def test_combine_takes_only_a_complete_and_authentic_set(network, opened):
    driver = opened(make_study())
    sealed = driver.share()
    from_b, from_c = inbox_of("a", sealed)
    replayed = inbox_of("a", opened(make_study()).share())
    reflected = altered(inbox_of("b", sealed)[0], sender="b", recipient="a")
    flipped = bytes([from_b.sealed[0] ^ 1]) + from_b.sealed[1:]
    for inbox in (
        [],
        [from_b],
        [from_b, from_b],
        [from_b, from_c, from_c],
        [altered(from_b, sealed=flipped), from_c],
        [altered(from_b, sealed=b""), from_c],
        [altered(from_b, signature=from_c.signature or b"any"), from_c],
        [reflected, from_c],
        [altered(from_c, sender="b"), from_c],
        [altered(inbox_of("c", sealed)[1], recipient="a"), from_c],
        [replayed[0], from_c],
        replayed,
    ):
        with refused("BAD_SHARES"):
            driver.combine_at("a", inbox)
    assert len(driver.combine_at("a", [from_c, from_b])) == 12


def test_a_second_different_combine_is_refused_even_when_authentic(network, driver):
    inbox = inbox_of("a", driver.share())
    first = driver.combine_at("a", inbox)
    # Site b colludes, and seals another seed for the same round.
    session = network.nodes["b"].sessions.get(driver.session)
    other = session._sealer.seal(session._keys[1], session._round.digest, "a", bytes(32))
    with refused("ALREADY_COMBINED"):
        driver.combine_at("a", [pb.SealedShare(**vars(other)), inbox[1]])
    assert np.array_equal(driver.combine_at("a", inbox[::-1]), first)


def test_both_seals_give_the_same_total_and_only_the_old_one_signs(network, opened):
    driver = opened(make_study())
    assert {bool(share.signature) for share in driver.share()} == {not driver.keys[0].pairs}
    assert np.array_equal(driver.total(), Driver(network, make_study()).open().total())


def test_sites_take_a_pairs_key_unless_told_otherwise(driver):
    assert not any(share.signature for share in driver.share())


def test_two_sites_that_are_told_different_seals_do_not_combine(driver):
    lie = [altered(key, pairs=key.site != "b") for key in driver.keys]
    sealed = driver.share_at("a", keys=lie) + driver.share_at("b") + driver.share_at("c")
    for site in "ab":
        with refused("BAD_SHARES"):
            driver.combine_at(site, inbox_of(site, sealed))


def test_the_seal_that_a_site_is_first_told_stands_for_the_session(counted):
    unmarked = [altered(key, pairs=False) for key in counted.keys]
    sealed = counted.share_at("a", 1, contrast("1/2"), unmarked)
    assert not any(share.signature for share in sealed)
    assert counted.share_at("a", 1, contrast("1/2")) == sealed


def signed_by(driver, site, public_key):
    """A one-off key of a site that colludes, and so signs whatever it is given."""
    node, index = driver.network.nodes[site], driver.sites.index(site)
    terms = node.sessions.get(driver.session)._sealer._key_statement(site, public_key)
    return altered(driver.keys[index], public_key=public_key, signature=node.identity.sign(terms))


def test_a_site_that_signs_its_peers_key_does_not_get_that_pairs_key(network, driver):
    driver.keys[2] = signed_by(driver, "c", driver.keys[1].public_key)
    driver.share_at("a")
    seals = network.nodes["a"].sessions.get(driver.session)._round.keys.peers
    route = Route("any", "a", "b")
    sealed = seals["b"].seal(route, bytes(32))
    assert seals["b"].unseal(route, *sealed) == bytes(32)
    with pytest.raises(InvalidTag):
        seals["c"].unseal(route, *sealed)


def test_a_signed_key_of_low_order_is_refused_before_any_charge(network, opened):
    driver = opened(make_study())
    driver.keys[1] = signed_by(driver, "b", bytes(32))
    with refused("BAD_KEY:b"):
        driver.share_at("a")
    assert network.charged(0)


def test_a_third_site_cannot_seal_in_a_peers_name(network, opened):
    driver = opened(make_study())
    _, from_c = inbox_of("a", driver.share())
    session = network.nodes["c"].sessions.get(driver.session)
    route = Route(session._round.digest, "b", "a")
    sealed, signature = session._round.keys.peers["a"].seal(route, bytes(32))
    forged = pb.SealedShare(sender="b", recipient="a", sealed=sealed, signature=signature)
    with refused("BAD_SHARES"):
        driver.combine_at("a", [forged, from_c])


def test_no_nonce_is_used_twice_under_a_pairs_key(counted):
    sealed = counted.share(1, contrast("1/2")) + counted.share(2, contrast("1/2"))
    assert len({share.sealed[:12] for share in sealed}) == len(sealed) == 12


def test_a_share_from_an_earlier_round_is_refused(opened):
    counted = opened(make_study(method="contrast"))
    counted.total(0, COUNTS)
    earlier = counted.share(1, contrast("1/2"))
    counted.share(2, contrast("1/2"))
    with refused("BAD_SHARES"):
        counted.combine_at("a", inbox_of("a", earlier), 2)


@pytest.mark.parametrize("lie", [contrast(1), contrast("1/10", (Fraction(1), Fraction(-1)))])
def test_sites_that_add_noise_cannot_be_told_another_query(counted, lie):
    sealed = [share for site in "ab" for share in counted.share_at(site, 1, lie)]
    sealed += counted.share_at("c", 1, contrast("1/10"))
    for site in counted.sites:
        with refused("BAD_SHARES"):
            counted.combine_at(site, inbox_of(site, sealed), 1)


@pytest.mark.parametrize(
    "query",
    [
        contrast("1001/1000"),
        contrast(0),
        contrast("1/2", (Fraction(1001, 1000), Fraction(-1))),
        contrast("1/2", None),
        Query("totals"),
        Query("rows", Fraction(1, 2), WEIGHTS),
    ],
)
def test_a_site_refuses_a_query_outside_the_study(counted, query):
    with refused("QUERY"):
        counted.share_at("c", 1, query)


def test_a_site_adds_up_epsilon_across_sessions_and_restarts(network, counted):
    counted.total(1, contrast("3/5"))
    network.start()
    again = Driver(network, counted.study).open()
    with refused("QUERY"):
        again.share_at("a", 2, contrast("1/2"))
    with refused("QUERY_CHANGED"):
        again.share_at("a", 1, contrast("2/5"))
    assert len(again.total(2, contrast("2/5"))) == 2


def test_queries_that_share_a_round_count_and_bind_together(counted):
    moments = Query("moments", Fraction(1, 2), WEIGHTS)
    with refused("QUERY"):
        counted.share_at("a", 1, [contrast("3/5"), moments])
    with refused("MALFORMED"):
        counted.share_at("a", 1, [])
    together = counted.total(1, [contrast("1/4"), moments])
    apart = Driver(counted.network, counted.study).open()
    assert together.tolist() == [*apart.total(1, contrast("1/4")), *apart.total(2, moments)]
    split = Driver(counted.network, counted.study).open()
    sealed = split.share_at("a", 2, [moments, contrast("1/4")])
    sealed += [s for site in "bc" for s in split.share_at(site, 2, [moments, contrast("1/5")])]
    with refused("BAD_SHARES"):
        split.combine_at("a", inbox_of("a", sealed), 2)


def test_a_contrast_study_never_gives_exact_totals(network):
    with refused("QUERY"):
        Driver(network, make_study(method="contrast")).open().share_at("a")
    assert network.charged(0)


def test_a_retry_shares_the_same_noisy_vector_under_fresh_masks(network, counted):
    first = counted.partial_sums(1, contrast(1))
    network.start()
    second = Driver(network, counted.study).open().partial_sums(1, contrast(1))
    assert np.array_equal(sum(first), sum(second))
    assert not np.isin(first, second).any()
    assert network.charged(1)


def test_later_rounds_use_the_rows_that_were_charged_for(network):
    study = make_study(method="contrast", epsilon=10**6)
    for name in "abc":
        network.configure(name, policy={"budget": 10**6, "max_epsilon": 10**6})
    first, late = Driver(network, study).open(), Driver(network, study)
    first_sums = sum(network.summarise(name, study).first.sums for name in "abc")
    network.rows["a"] = patients(99)
    late.open()
    first.total(0, COUNTS)
    only_first = contrast(10**6, (Fraction(1), Fraction(0)))
    assert np.allclose(late.total(1, only_first), first_sums, rtol=0, atol=100)


def test_an_aggregator_that_sees_exact_totals_cannot_have_sites_apply_its_weights(network):
    """Each site's rounding of such a sum would tell whether its own sum passes a threshold."""
    driver = Driver(network, make_study(method="contrast", noise="aggregator")).open()
    with refused("QUERY"):
        driver.share_at("a", 0, COUNTS)
    driver.total()
    with refused("QUERY"):
        driver.share_at("a", 1, contrast(1, (Fraction(1, 500_000), Fraction(0))))


def test_messages_out_of_order_are_refused(network):
    driver = Driver(network, make_study(method="contrast"))
    with refused("NO_SESSION"):
        driver.share_at("a", 0, COUNTS)
    driver.open()
    with refused("OUT_OF_ORDER"):
        driver.combine_at("a", [])
    with refused("OUT_OF_ORDER"):
        driver.share_at("a", 1, contrast(1))
    assert network.charged(0)
    sealed = driver.share(0, COUNTS)
    assert driver.share(0, COUNTS) == sealed
    driver.share(1, contrast(1))
    with refused("OUT_OF_ORDER"):
        driver.share_at("a", 0, COUNTS)
    with refused("OUT_OF_ORDER"):
        driver.combine_at("a", inbox_of("a", sealed), 0)
