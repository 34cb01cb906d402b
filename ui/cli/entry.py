"""Choose between the window and a command, and turn errors into exit statuses."""

import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from peakshare.ui.cli.status import ANSWERED, BAD_INPUT, INFEASIBLE, INTERRUPTED
from peakshare.ui.cli.terminal import discard, exit_on_interrupt, print_error


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if arguments is None:  # the process is ours, and not that of a program which calls us
        exit_on_interrupt()
    # The matrices are small, so more threads cost start-up time and starve the window.
    # This must come before numpy is imported, and hence so do the imports below.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # Windows pipes default to a code page
    try:
        try:
            return _run(list(sys.argv[1:] if arguments is None else arguments))
        finally:
            if sys.stdout is not None:
                sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except OSError as error:
        if error.filename is not None:
            print_error(f"{error.filename}: cannot be used ({error.strerror}). Check the name.")
            return BAD_INPUT
        discard(sys.stdout)
        if isinstance(error, BrokenPipeError):  # the reader has all that it wanted
            return ANSWERED
        print_error(f"the output cannot be written ({error.strerror}). Send it somewhere else.")
        return BAD_INPUT


def _run(arguments: list[str]) -> int:
    from peakshare.solver.common.errors import InfeasibleError, InputError, InstallationError

    try:
        return _dispatch(arguments)
    except (InputError, InfeasibleError, InstallationError) as error:
        print_error(str(error))
        return INFEASIBLE if isinstance(error, InfeasibleError) else BAD_INPUT


def _dispatch(arguments: list[str]) -> int:
    from peakshare.solver.common.errors import InputError
    from peakshare.ui.cli.commands import execute
    from peakshare.ui.cli.parser import COMMANDS, build_parser

    first = arguments[0] if arguments else ""
    names_a_file = len(arguments) == 1 and (Path(first).suffix or Path(first).is_file())
    if arguments and (first in COMMANDS or first.startswith("-") or not names_a_file):
        return execute(build_parser().parse_args(arguments))
    if arguments and not Path(first).is_file():
        raise InputError(f"{first}: there is no such file. Check the name.")
    from peakshare.ui.render.application import has_display

    if not has_display():
        raise InputError("there is no display for the window. See peakshare --help for commands.")
    from peakshare.ui.window.start import run_window

    return run_window(Path(first) if arguments else None)
