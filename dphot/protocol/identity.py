"""A member's own P-256 key and self-signed certificate. There is no certificate authority."""

import hashlib
import os
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from dphot.errors import InputError
from dphot.storage.files import write_file

SIGNATURE = ec.ECDSA(hashes.SHA256())
_VALID_FOR = timedelta(days=3 * 365)
# So that a peer whose clock is behind accepts a new certificate.
_BACKDATED = timedelta(days=1)


def tls_name(name: str) -> str:
    """The host name that stands for a member in TLS, whatever its address and its name's script."""
    return hashlib.sha256(name.encode()).hexdigest()[:32] + ".dphot.invalid"


@dataclass(frozen=True, repr=False)
class Identity:
    """A private key with its certificate."""

    key: ec.EllipticCurvePrivateKey
    certificate: x509.Certificate

    @classmethod
    def generate(cls, name: str, valid_for: timedelta = _VALID_FOR) -> "Identity":
        key = ec.generate_private_key(ec.SECP256R1())
        subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, tls_name(name))])
        now = datetime.now(UTC)
        builder = (
            x509.CertificateBuilder()
            .subject_name(subject)
            .issuer_name(subject)
            .public_key(key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(now - _BACKDATED)
            .not_valid_after(now + valid_for)
            .add_extension(x509.SubjectAlternativeName([x509.DNSName(tls_name(name))]), False)
            .add_extension(x509.BasicConstraints(ca=False, path_length=None), True)
        )
        return cls(key, builder.sign(key, hashes.SHA256()))

    @classmethod
    def load(cls, path: Path) -> "Identity":
        try:
            pem = path.read_bytes()
            key = serialization.load_pem_private_key(pem, None)
            certificate = x509.load_pem_x509_certificate(pem)
        except OSError as error:
            raise InputError(f"{path}: the key cannot be read: {error.strerror}.") from None
        except (ValueError, TypeError, UnsupportedAlgorithm):
            key = None
        if (
            not isinstance(key, ec.EllipticCurvePrivateKey)
            or key.public_key() != certificate.public_key()
        ):
            raise InputError(f"{path}: the key is damaged. Replace it with `init --new-key`.")
        if os.name == "posix" and path.stat().st_mode & 0o077:
            raise InputError(f"{path}: other users can read this key. Run `chmod 600` on it.")
        return cls(key, certificate)

    def save(self, path: Path) -> None:
        """Keep both in one file, so that no crash can leave a key with the wrong certificate."""
        write_file(path, self.key_pem() + self.certificate_pem(), mode=0o600)

    def key_pem(self) -> bytes:
        return self.key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )

    def certificate_pem(self) -> bytes:
        return self.certificate.public_bytes(serialization.Encoding.PEM)

    def sign(self, message: bytes) -> bytes:
        return self.key.sign(message, SIGNATURE)
