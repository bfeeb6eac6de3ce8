"""A kernel timer that kills this process unless it is fed, so that its launcher restarts it.

The timer sends SIGKILL, the one signal that also ends a process which is stopped, or stuck in C.
Python's own timers cannot send that.
"""

import ctypes
import os
import signal
import time

_SIGEV_SIGNAL = 0


class _SignalEvent(ctypes.Structure):
    _fields_ = (
        ("value", ctypes.c_void_p),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("rest", ctypes.c_char * 64),
    )


class Watchdog:
    """Does nothing until it is first fed."""

    def __init__(self) -> None:
        self._library = ctypes.PyDLL("librt.so.1", use_errno=True)
        self._timer = ctypes.c_void_p()
        event = _SignalEvent(None, signal.SIGKILL, _SIGEV_SIGNAL)
        create = self._library.timer_create
        if create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(self._timer)):
            raise OSError(f"no timer for the watchdog: {os.strerror(ctypes.get_errno())}")

    def feed(self, seconds: float) -> None:
        """Allow that long until the next feeding. Zero allows for ever."""
        whole, part = divmod(seconds, 1)
        once_after = (ctypes.c_long * 4)(0, 0, int(whole), int(part * 1e9))
        self._library.timer_settime(self._timer, 0, once_after, None)
