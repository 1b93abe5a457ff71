"""Certificates made for one test run."""

import datetime
import ipaddress
from types import SimpleNamespace

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


def issue(folder, name, issuer=None, *, secret=None, days=(-1, 1)):
    """Write a certificate for 127.0.0.1 and its key. Without an issuer, it is an authority.

    It is valid between two numbers of `days` from today.
    """
    secret = secret or ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    loopback = x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
    certificate = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer.subject if issuer else subject)
        .public_key(secret.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now + days[0] * day)
        .not_valid_after(now + days[1] * day)
        .add_extension(x509.BasicConstraints(ca=not issuer, path_length=None), critical=True)
        .add_extension(x509.SubjectAlternativeName([loopback]), critical=False)
        .sign(issuer.secret if issuer else secret, hashes.SHA256())
    )
    cert, key, pem = folder / f"{name}.pem", folder / f"{name}.key", serialization.Encoding.PEM
    cert.write_bytes(certificate.public_bytes(pem))
    key.write_bytes(
        secret.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    expires = certificate.not_valid_after_utc
    return SimpleNamespace(subject=subject, secret=secret, cert=cert, key=key, expires=expires)
