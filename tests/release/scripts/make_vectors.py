"""Print tests/core/protocol/vectors/first-release.json. This runs only under that release.

The members' keys are made here and thrown away. The one-off keys come from the sites' names, so
that a test can open the sealed shares: they are not secret, and protect nothing.
"""

import hashlib
import json
from fractions import Fraction
from unittest.mock import patch

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey
from dphot.files import parse_toml
from dphot.queries import Query
from dphot.sharing.identity import Identity
from dphot.sharing.members import Membership
from dphot.sharing.messages import Proposal, query_text
from dphot.sharing.sealing import Sealer

from dphot.study import Study

COLUMNS = """
[groups]
column = "arm"
levels = ["yes", "no"]
[variables]
bmi = { min = 15, max = 55 }
"""
AWKWARD = """
name = "Łódź \\"2027\\" 😀"
epsilon = 0.1000
alpha = 1e-2
bootstrap = 999.0
[groups]
column = "Größe"
levels = [1.0, true]
[variables]
z = { min = -0.0, max = 1e22, unit = "µg/L" }
a = { min = 1e-7, max = 0.30000000000000004 }
"""
OPTIONS = [
    "",
    'calibration = "asymptotic"\ncovariance = "unequal"',
    'method = "contrast"',
    'method = "contrast"\nnoise = "aggregator"',
    'method = "contrast"\ncolluders = 2\ndesign = "within-site"',
]
FILES = [f'name = "trial"\nepsilon = 1\n{options}{COLUMNS}' for options in OPTIONS] + [AWKWARD]
QUERIES = [
    ("totals", "0", None, []),
    ("counts", "0", None, []),
    ("contrast", "3/5", ["1", "-3/4"], []),
    ("moments", "1/10", None, []),
    ("spread", "1/5", ["2/3", "-1"], [32768, -7]),
]
SITES = ("Zürich", "north", "South")
SESSION = bytes(range(16))


def query(kind, epsilon, weights, parameters):
    return Query(
        kind, Fraction(epsilon), weights and tuple(map(Fraction, weights)), tuple(parameters)
    )


def sealer(name):
    one_off = X25519PrivateKey.from_private_bytes(hashlib.sha256(name.encode()).digest())
    with patch.object(X25519PrivateKey, "generate", lambda: one_off):
        return Sealer(identities[name], name, membership.fingerprint, proposal, SESSION)


def member(name):
    return {"name": name, "certificate": identities[name].certificate_pem().decode()}


def in_hex(message):
    return {k: v.hex() if isinstance(v, bytes) else v for k, v in vars(message).items()}


studies = [Study.parse(parse_toml(text, "study")) for text in FILES]
identities = {name: Identity.generate(name) for name in ("(aggregator)", *SITES)}
sites = [member(name) | {"address": "127.0.0.1:7443"} for name in SITES]
federation = {"aggregator": member("(aggregator)"), "sites": sites}
membership = Membership.parse(federation)
proposal = Proposal(studies[2], tuple(membership.by_name.values()))
sealers = {name: sealer(name) for name in proposal.sites}
keys = [each.key for each in sealers.values()]
batch = [query(*fields) for fields in QUERIES[2:]]
shares = []
for name, each in sealers.items():
    verified = each.verify_keys(keys)
    round_digest = each.round_digest(verified, 1, batch)
    for peer in verified.peers:
        seed = hashlib.sha256(f"{name} to {peer}".encode()).digest()
        shares.append(in_hex(each.seal(verified, round_digest, peer, seed)))

vectors = {
    "studies": [
        {"file": file, "text": study.to_json(), "digest": study.digest}
        for file, study in zip(FILES, studies, strict=True)
    ],
    "queries": [{"fields": fields, "text": query_text(query(*fields))} for fields in QUERIES],
    "federation": federation,
    "fingerprint": membership.fingerprint,
    "round": {
        "study": proposal.study.to_json(),
        "proposal": proposal.digest,
        "session": SESSION.hex(),
        "keys": list(map(in_hex, keys)),
        "keys_digest": verified.digest,
        "number": 1,
        "queries": list(map(query_text, batch)),
        "digest": round_digest,
        "shares": shares,
    },
}
print(json.dumps(vectors, indent=1))
