"""The gcha command. Each subcommand's module loads only when it runs."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from gcha_ros.cli.arguments import parser
from gcha_ros.errors import InputError, NoPlanError, RunError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    if arguments.command is None:
        parser().print_help()
        return BAD_INPUT
    # No matrix here is large, and starting a thread pool for them takes longer than a small plan.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if argv is None:
        # A plan is millions of small objects with no cycles. Collecting rarely, and not at exit, saves a fifth.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        for stream in (sys.stdout, sys.stderr):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        status = int(import_module(f"gcha_ros.cli.{arguments.command}").run(arguments))
        sys.stdout.flush()
        return status
    except (InputError, NoPlanError) as error:
        print(f"gcha: {'no plan' if isinstance(error, NoPlanError) else 'error'}: {error}", file=sys.stderr)
        return FAILED if isinstance(error, NoPlanError) else BAD_INPUT
    except RunError as error:
        print(f"gcha: error: {error}", file=sys.stderr)
        return FAILED
    except KeyboardInterrupt:
        print("gcha: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
