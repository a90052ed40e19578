"""Finds out why Kafka could not be reached.

After a wrong password or an unknown certificate, kafka-python raises only a timeout. It writes the
cause to its log, so the cause is picked up there.
"""

import logging
from functools import cache

from kafka.errors import KafkaTimeoutError, RequestTimedOutError

_TIMEOUTS = KafkaTimeoutError, RequestTimedOutError
_HINTS = {
    "SaslAuthentication": "see the username and password in --kafka-config",
    "CERTIFICATE_VERIFY": "see ssl.ca.location in --kafka-config",
    "ALERT": "see ssl.certificate.location in --kafka-config",
    "SaslMechanism": "see sasl.mechanism in --kafka-config",
    "disconnected": "it may have refused the security.protocol or the password in --kafka-config",
}


class CauseRecorder(logging.Filter):
    """A log filter that remembers the last connection error, without changing what is logged."""

    def __init__(self) -> None:
        super().__init__()
        self._last: BaseException | None = None
        logger = logging.getLogger("kafka.net.manager")
        logger.addFilter(self)
        logger.setLevel(min(logger.getEffectiveLevel(), logging.WARNING))

    def filter(self, record: logging.LogRecord) -> bool:
        for each in record.args or ():
            if isinstance(each, BaseException) and not isinstance(each, _TIMEOUTS):
                self._last = each
        return logging.getLogger("kafka").isEnabledFor(record.levelno)

    def cause_of(self, error: Exception) -> str:
        if "Unable to bootstrap" not in str(error):
            return str(error)
        cause = str(self._last or error)
        return cause + next((f" ({hint})" for sign, hint in _HINTS.items() if sign in cause), "")


cause_recorder = cache(CauseRecorder)
