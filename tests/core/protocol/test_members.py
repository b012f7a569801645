from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding

from dphot.errors import InputError
from dphot.protocol.identity import Identity
from dphot.protocol.members import Membership, read_membership

KEYS = {name: Identity.generate(name) for name in ("hub", "a", "b")}


def member(name, **changes):
    return {"name": name, "certificate": KEYS[name].certificate_pem().decode()} | changes


def federation(*sites):
    listed = [{"address": "127.0.0.1:1"} | site for site in sites]
    return Membership.parse({"aggregator": member("hub"), "sites": listed})


def reissued(name, key, signer, ca):
    like, now = KEYS[name].certificate, datetime.now(UTC)
    names = like.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    builder = x509.CertificateBuilder(
        like.issuer, like.subject, KEYS[key].key.public_key(), 1, now, now + timedelta(1)
    )
    builder = builder.add_extension(names, False)
    builder = builder.add_extension(x509.BasicConstraints(ca, None), True)
    pem = builder.sign(KEYS[signer].key, hashes.SHA256()).public_bytes(Encoding.PEM)
    return member(name, certificate=pem.decode())


def test_the_fingerprint_covers_members_and_keys_but_not_addresses_or_order():
    fingerprint = federation(member("a"), member("b")).fingerprint
    assert federation(member("b", address="[::1]:9"), member("a")).fingerprint == fingerprint
    assert federation(member("a")).fingerprint != fingerprint
    assert federation(member("a"), reissued("b", "b", "b", False)).fingerprint != fingerprint


@pytest.mark.parametrize(
    ("site", "cause"),
    [
        (reissued("b", "b", "b", ca=True), "did not make it"),
        (reissued("b", "b", "hub", ca=False), "did not make it"),
        (reissued("b", "hub", "hub", ca=False), "key of another member"),
        (member("a"), "name or key of another member"),
        (member("b", certificate="junk"), "is not a certificate"),
        (member("b", address="unix:/run/x"), "a host and a port"),
    ],
)
def test_a_member_that_could_pose_as_another_is_refused(site, cause):
    with pytest.raises(InputError, match=cause):
        federation(member("a"), site)


def test_a_second_certificate_cannot_ride_along_unseen():
    smuggled = member("a")["certificate"] + member("b")["certificate"]
    assert federation(member("a", certificate=smuggled)).sites[0].certificate.count("BEGIN") == 1


def test_a_federation_file_saved_by_notepad_keeps_its_fingerprint(tmp_path):
    original = federation(member("a"), member("b"))
    (tmp_path / "f.toml").write_bytes(original.to_toml().replace("\n", "\r\n").encode("utf-16"))
    assert read_membership(tmp_path / "f.toml").fingerprint == original.fingerprint
