import numpy as np

from dphot.protocol import shares


def test_a_seed_expands_as_chacha20_does_in_rfc_8439():
    """Appendix A.1, test vector 1: the all-zero key and nonce."""
    words = shares.expand(bytes(32), 2)
    assert shares.to_bytes(words).hex() == "76b8e0ada0f13d90405d6ae55386bd28"
    assert int(words[0]) % 2**64 == 0x903DF1A0ADE0B876


def test_shares_add_up_to_the_vector_even_at_the_edges_and_are_fresh():
    vector = np.array([0, -1, 2**63 - 1, -(2**63)])
    remainder, seeds = shares.split(vector, ["b", "c", "d"])
    parts = [remainder, *(shares.expand(seed, 4) for seed in seeds.values())]
    assert shares.add(parts, 4).tolist() == vector.tolist()
    assert len({*seeds.values(), *shares.split(vector, ["b"])[1].values()}) == 4
