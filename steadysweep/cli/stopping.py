"""Ending promptly on Ctrl-C and SIGTERM, also in the midst of a long call to LAPACK."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from types import FrameType
from typing import NoReturn

from steadysweep.output.files import is_writing

_GRACE = 1.0  # seconds for the main thread to end by itself, which takes far less if it can


def stop_on_signals() -> None:
    """Make both signals end the process, with the code 128 plus their number.

    Python handles a signal in the main thread, once the running call into C has returned. But it
    writes the signal's number to a socket at once, and there a second thread waits for it.
    """
    signal.signal(signal.SIGTERM, _unwind)
    with suppress(OSError, RuntimeError):  # with no socket or thread to spare, it ends later
        receiver, sender = socket.socketpair()
        sender.setblocking(False)
        threading.Thread(target=_watch, args=(receiver,), daemon=True).start()
        signal.set_wakeup_fd(sender.detach(), warn_on_full_buffer=False)


def _unwind(number: int, frame: FrameType | None) -> NoReturn:
    """Unwind, as Ctrl-C does, so that a job that is cancelled cleans up after itself."""
    sys.exit(128 + number)


def _watch(receiver: socket.socket) -> None:
    """End the process if it outlasts a signal, though never while a file is half written.

    Nothing else needs unwinding: workers end when their pipes close, and chunks are saved as they
    are finished.
    """
    while received := receiver.recv(1):
        if (number := received[0]) in (signal.SIGINT, signal.SIGTERM):
            time.sleep(_GRACE)
            while is_writing():
                time.sleep(_GRACE)
            os._exit(128 + number)
