"""Child processes that neither outlive their parent nor get its terminal's Ctrl-C."""

from __future__ import annotations

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

_PARENT = "GCHA_PARENT_PID"
_PR_SET_PDEATHSIG = 1


def spawn(command: Sequence[str], environment: dict[str, str] | None = None, **options: Any) -> subprocess.Popen[Any]:
    """The child must call `end_with_parent`."""
    environment = dict(environment or os.environ) | {_PARENT: str(os.getpid())}
    return subprocess.Popen(command, env=environment, start_new_session=True, **options)


def end_with_parent(how: signal.Signals = signal.SIGTERM) -> None:
    """Works even if the parent gets kill -9. Does nothing in a process that `spawn` did not start."""
    parent = os.environ.pop(_PARENT, None)
    if parent and sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(how))
        if not is_running(int(parent)):
            os.kill(os.getpid(), how)


def is_running(pid: int) -> bool:
    """False too for a process that has ended and has not been waited for."""
    try:
        os.kill(pid, 0)
        if sys.platform != "linux":
            return True
        with open(f"/proc/{pid}/stat") as stat:
            return stat.read().rpartition(")")[2].split()[0] != "Z"
    except PermissionError:
        return True
    except OSError:
        return False
