"""Why Kafka could not be reached.

Of a wrong password or an unknown certificate, kafka-python raises only that it timed out. The
cause goes to its log, so it is picked up there.
"""

import logging
from functools import cache

from kafka.errors import KafkaTimeoutError


class Eavesdropper(logging.Filter):
    """What the log shows stays as it was."""

    def __init__(self) -> None:
        super().__init__()
        self._last: BaseException | None = None
        logger = logging.getLogger("kafka.net.manager")
        logger.addFilter(self)
        logger.setLevel(min(logger.getEffectiveLevel(), logging.WARNING))

    def filter(self, record: logging.LogRecord) -> bool:
        for each in record.args or ():
            if isinstance(each, BaseException) and not isinstance(each, KafkaTimeoutError):
                self._last = each
        return logging.getLogger("kafka").isEnabledFor(record.levelno)

    def cause_of(self, error: Exception) -> BaseException:
        return self._last if self._last and "Unable to bootstrap" in str(error) else error


eavesdropper = cache(Eavesdropper)
