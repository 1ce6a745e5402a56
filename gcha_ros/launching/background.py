"""Plans in another process. LKH holds the GIL, so a thread would not keep a node responsive."""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from gcha_ros.errors import InputError, NoPlanError, Unservable
from gcha_ros.launching.children import end_with_parent, spawn
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.options import PlanOptions

Answer = tuple[Plan, tuple[Unservable, ...]] | str
"""A plan and the sensors that it leaves out, or why there is none."""


class BackgroundPlanner:
    """One worker, kept between plans so that its imports are paid for once, and started again if it dies."""

    def __init__(self) -> None:
        self._worker = self._start()
        self._waiter = ThreadPoolExecutor(1)

    @staticmethod
    def _start() -> subprocess.Popen[Any]:
        # Not -m: that would put the working folder, and whatever shadows a module there, on the path.
        code = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"
        return spawn([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def submit(self, scenario: Scenario, options: PlanOptions) -> Future[Answer]:
        if self._worker.poll() is not None:
            self._worker = self._start()
        return self._waiter.submit(self._ask, self._worker, pickle.dumps((scenario, options)))

    @staticmethod
    def _ask(worker: subprocess.Popen[Any], question: bytes) -> Answer:
        assert worker.stdin and worker.stdout
        try:
            worker.stdin.write(question)
            worker.stdin.flush()
            answer: Answer = pickle.load(worker.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            worker.kill()
            return f"the planning process ended with status {worker.wait()}"
        return answer

    def close(self) -> None:
        self._worker.kill()
        self._waiter.shutdown()
        with suppress(OSError):
            self._worker.communicate()


def serve() -> None:
    end_with_parent(signal.SIGKILL)
    os.nice(5)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    from gcha_ros.planning.solve import solve_servable

    with suppress(EOFError, BrokenPipeError):
        while True:
            scenario, options = pickle.load(sys.stdin.buffer)
            try:
                answer: Answer = solve_servable(scenario, options)
            except (InputError, NoPlanError) as error:
                answer = str(error)
            except Exception as error:  # the node keeps its last plan, whatever went wrong with this one
                answer = f"{type(error).__name__}: {error}"
            pickle.dump(answer, answers)
            answers.flush()
