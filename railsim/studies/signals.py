"""Ctrl-C and SIGTERM as a request to stop at the next good moment."""

import signal
import threading
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class StopRequests:
    """In the block a signal raises KeyboardInterrupt; once `deferring` is set, the first only sets `requested`.

    Outside the main thread, and for a signal that the program ignores or handles itself, nothing changes.
    """

    def __init__(self) -> None:
        self.deferring = False
        self.requested = False
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> "StopRequests":
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    self._previous[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _handle(self, *_: object) -> None:
        is_urgent = self.requested or not self.deferring
        self.requested = True
        if is_urgent:
            raise KeyboardInterrupt
