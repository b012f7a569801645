"""What is hashed, signed or sealed never changes, since ledgers and other releases rely on it.

The files in vectors/ are never edited. tests/release/scripts/make_vectors.py wrote
first-release.json with that release's code. New study keys get a new file. pair-keys.json has the
same round's made-up seeds under pairs' keys.
"""

import hashlib
import json
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from dphot.privacy.queries.query import Query
from dphot.protocol.identity import Identity
from dphot.protocol.members import Membership
from dphot.protocol.messages import Proposal, SealedShare, SessionKey, query_from_text, query_text
from dphot.protocol.sealing import Sealer
from dphot.storage.files import parse_toml
from dphot.study.definition import Study

FILES = {
    path.stem: json.loads(path.read_text("utf-8"))
    for path in sorted((Path(__file__).parent / "vectors").glob("*.json"))
}
FIRST = FILES["first-release"]
ROUND = FIRST["round"]


def from_hex(kind, fields):
    names = ("site", "sender", "recipient")
    return kind(**{k: v if k in names else bytes.fromhex(v) for k, v in fields.items()})


@pytest.mark.parametrize("vector", [study for file in FILES.values() for study in file["studies"]])
def test_a_study_file_keeps_its_canonical_text_and_digest(vector):
    study = Study.parse(parse_toml(vector["file"], "study"))
    assert (study.to_json(), study.digest) == (vector["text"], vector["digest"])
    assert Study.from_json(vector["text"]).to_json() == vector["text"]


@pytest.mark.parametrize("vector", FIRST["queries"])
def test_a_query_keeps_its_text(vector):
    kind, epsilon, weights, parameters = vector["fields"]
    weights = weights and tuple(map(Fraction, weights))
    query = Query(kind, Fraction(epsilon), weights, tuple(parameters))
    assert query_text(query) == vector["text"]
    assert query_from_text(vector["text"]) == query


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("site", [key["site"] for key in ROUND["keys"]])
def test_stored_keys_verify_and_stored_shares_open(site, pairs, monkeypatch):
    membership = Membership.parse(FIRST["federation"])
    proposal = Proposal(Study.from_json(ROUND["study"]), tuple(membership.by_name.values()))
    assert (membership.fingerprint, proposal.digest) == (FIRST["fingerprint"], ROUND["proposal"])

    one_off = X25519PrivateKey.from_private_bytes(hashlib.sha256(site.encode()).digest())
    monkeypatch.setattr(X25519PrivateKey, "generate", lambda: one_off)
    session = bytes.fromhex(ROUND["session"])
    sealer = Sealer(Identity.generate(site), site, membership.fingerprint, proposal, session)
    keys = [replace(from_hex(SessionKey, key), pairs=pairs) for key in ROUND["keys"]]
    # The site's own signing key is gone, so it takes its stored signature. Its peers verify that.
    (sealer.key,) = (key for key in keys if key.public_key == sealer.key.public_key)
    verified = sealer.verify_keys(keys)
    batch = [query_from_text(text) for text in ROUND["queries"]]
    digest = sealer.round_digest(verified, ROUND["number"], batch)
    assert (verified.digest, digest) == (ROUND["keys_digest"], ROUND["digest"])

    sealed = (FILES["pair-keys"] if pairs else ROUND)["shares"]
    inbox = [from_hex(SealedShare, s) for s in sealed if s["recipient"] == site]
    seeds = [hashlib.sha256(f"{peer} to {site}".encode()).digest() for peer in verified.peers]
    assert sealer.unseal_all(verified, digest, inbox) == seeds
