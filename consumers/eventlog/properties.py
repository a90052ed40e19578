"""Reads `--kafka-config`: how to log in to Kafka, as kcat and other librdkafka clients write it.

No message quotes a value from the file, since any may be a password.
"""

import logging
import re
import ssl
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from consumers.common.secrets_file import read_settings
from stream.wire.errors import DriftlineError

log = logging.getLogger(__name__)

_CHOICES = {
    "security.protocol": ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"),
    "sasl.mechanism": ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"),
    "ssl.endpoint.identification.algorithm": ("HTTPS", "NONE"),
}
_FILES = ("ssl.ca.location", "ssl.certificate.location", "ssl.key.location")
_OTHERS = ("sasl.username", "sasl.password", "ssl.key.password", "session.timeout.ms")
_KNOWN = (*_CHOICES, *_FILES, *_OTHERS)
_PROPERTY = re.compile(r"([a-z0-9_]+(?:\.[a-z0-9_]+)*)\s*[=:]\s*(.*)")
_JAAS = re.compile(r"""\b(username|password)\s*=\s*(["'])(.*?)\2""")


class _Setting(NamedTuple):
    value: str
    place: str


def read_properties(path: Path) -> dict[str, Any]:
    """Return the file's settings as keyword arguments for kafka-python."""
    settings = _read(path)
    values = {name: each.value for name, each in settings.items()}
    protocol = values.get("security.protocol", "PLAINTEXT")
    for name, each in settings.items():
        layer = name.partition(".")[0].upper()
        if layer in ("SASL", "SSL") and layer not in protocol:
            raise DriftlineError(f"{each.place}: {name} needs a security.protocol with {layer}")

    found: dict[str, Any] = {"security_protocol": protocol}
    if "SASL" in protocol:
        if not (values.get("sasl.username") and values.get("sasl.password")):
            raise DriftlineError(f"{path}: {protocol} needs sasl.username and sasl.password")
        found["sasl_mechanism"] = values.get("sasl.mechanism", "PLAIN")
        found["sasl_plain_username"] = values["sasl.username"]
        found["sasl_plain_password"] = values["sasl.password"]
    if "SSL" in protocol:
        found["ssl_context"] = _context(path, values)
    if session := settings.get("session.timeout.ms"):
        if not re.fullmatch("[1-9][0-9]{3,6}", session.value):
            raise DriftlineError(f"{session.place}: give milliseconds, from 1000 on")
        found["session_timeout_ms"] = int(session.value)
    return found


def _read(path: Path) -> dict[str, _Setting]:
    settings: dict[str, _Setting] = {}
    for place, line in read_settings(path):
        if not (match := _PROPERTY.fullmatch(line)):
            raise DriftlineError(f"{place}: write a property like security.protocol=SASL_SSL")
        name, value = match[1].replace("mechanisms", "mechanism"), match[2]
        if name in _CHOICES:
            value = value.upper() or "NONE"  # Java clients write "none" as an empty value
            if value not in _CHOICES[name]:
                raise DriftlineError(f"{place}: {name} is one of {', '.join(_CHOICES[name])}")
        if name in _FILES:
            value = str(path.parent / value)
            if not Path(value).is_file():
                raise DriftlineError(f"{place}: {name} names no file")
        if name == "sasl.jaas.config":
            settings |= {f"sasl.{n}": _Setting(text, place) for n, _, text in _JAAS.findall(value)}
        elif name in _KNOWN:
            settings[name] = _Setting(value, place)
        elif name.startswith(("ssl", "sasl")) or get_close_matches(name, _KNOWN, cutoff=0.8):
            word = "ssl.ca.location" if "truststore" in name else name
            [nearest] = get_close_matches(word, _KNOWN, n=1, cutoff=0)
            raise DriftlineError(f"{place}: {name} is not supported (the nearest is {nearest})")
        else:
            log.warning("%s: ignored, since it is not about security", place)
    return settings


def _context(path: Path, values: dict[str, str]) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=values.get("ssl.ca.location"))
        context.check_hostname = values.get("ssl.endpoint.identification.algorithm") != "NONE"
        if certificate := values.get("ssl.certificate.location"):
            password = values.get("ssl.key.password", "")  # without one, OpenSSL would prompt
            context.load_cert_chain(certificate, values.get("ssl.key.location"), password)
    except OSError as error:
        raise DriftlineError(
            f"{path}: its certificates or key cannot be used. They must be in PEM, and an "
            f"encrypted key needs ssl.key.password: {error}"
        ) from None
    return context
