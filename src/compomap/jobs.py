"""What every script of the workflow needs before it computes."""

import gc
import os
import sys
from types import TracebackType

from compomap.errors import InputError


def start_job(log_path: str) -> None:
    """Send all that this process and its children print to the file `log_path`.

    The message of an `InputError` reaches the terminal as well, and comes without a traceback.
    """
    gc.freeze()  # spares the collector the imported modules, at exit too: a tenth of a short job
    terminal = os.dup(sys.stderr.fileno())
    log = os.open(log_path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
    os.dup2(log, sys.stdout.fileno())
    os.dup2(log, sys.stderr.fileno())

    def report(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
        if isinstance(error, InputError):
            for descriptor in (log, terminal):
                os.write(descriptor, f"Error: {error}\n".encode())
        else:
            sys.__excepthook__(kind, error, traceback)

    sys.excepthook = report
