"""A certificate authority of the tests' own, with one certificate for both ends of a connection."""

import trustme
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    load_pem_private_key,
)


class Certificates:
    def __init__(self, folder):
        authority = trustme.CA()
        ours = authority.issue_cert("127.0.0.1", "localhost", key_type=trustme.KeyType.RSA)
        self.authority, self.stranger = folder / "authority.pem", folder / "stranger.pem"
        self.certificate, self.key, self.both = (
            folder / f"{n}.pem" for n in ("cert", "key", "both")
        )
        authority.cert_pem.write_to_path(self.authority)
        trustme.CA().cert_pem.write_to_path(self.stranger)
        ours.cert_chain_pems[0].write_to_path(self.certificate)
        key = load_pem_private_key(ours.private_key_pem.bytes(), None)  # Kafka wants PKCS #8
        self.key.write_bytes(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
        self.both.write_bytes(self.key.read_bytes() + self.certificate.read_bytes())
