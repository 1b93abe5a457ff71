"""Which failures are worth another attempt, how soon, and how many in all."""

import random
import threading

import grpc

# A server cancels the calls that it has not accepted when it stops or is full, and a proxy whose
# server has died gives INTERNAL.
TRANSIENT = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED, grpc.StatusCode.INTERNAL)

# Not the shared generator, whose sequence the caller may have seeded.
_RANDOM = random.SystemRandom()
_LONGEST_PAUSE = 0.5
_ANSWERS_PER_RETRY = 10
_RETRIES_AT_FIRST = 20
_MOST_RETRIES = 100


def jittered(most: float) -> float:
    return _RANDOM.uniform(most / 2, most)


def backoff(first: float, failures: int) -> float:
    """Doubles with each failure, and varies so that callers do not return together."""
    return jittered(min(first * 2 ** min(failures - 1, 10), _LONGEST_PAUSE))


class RetryBudget:
    """Pays for retries out of answers.

    What it has saved covers the calls that a lost connection takes with it, while a lasting
    overload sees only one retry for every ten answers.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._answers = _RETRIES_AT_FIRST * _ANSWERS_PER_RETRY

    def earn(self) -> None:
        with self._lock:
            if self._answers < _MOST_RETRIES * _ANSWERS_PER_RETRY:
                self._answers += 1

    def spend(self) -> bool:
        with self._lock:
            if self._answers < _ANSWERS_PER_RETRY:
                return False
            self._answers -= _ANSWERS_PER_RETRY
            return True
