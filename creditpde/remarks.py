"""Remarks about the machine, such as a missing font, which belong to no one result.

They go to the logger "creditpde", and so to standard error unless the program has set up logging.
"""

import logging
import threading
from typing import Protocol


class Ticket(Protocol):
    """A lock that is never released: whoever gets it makes the remark."""

    def acquire(self, blocking: bool, /) -> bool: ...


_tickets: dict[str, Ticket] = {}


def remark_once(topic: str, message: str) -> None:
    if _tickets.setdefault(topic, threading.Lock()).acquire(False):
        logging.getLogger("creditpde").warning("creditpde: %s", message)


def share_topic(topic: str, ticket: Ticket) -> None:
    """Processes that share a lock between them remark on the topic once in all."""
    _tickets[topic] = ticket
