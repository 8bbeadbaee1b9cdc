"""Things that Snakemake would otherwise leave to the user."""

import fcntl
import os
import shlex
import socket
import sys
import threading
from pathlib import Path


def allow_spaces_in_python_path() -> None:
    """Snakemake puts sys.executable into shell commands unquoted, so it gets a bare name on the PATH."""
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = folder + os.pathsep + os.environ.get("PATH", "")


def cancel_timers() -> None:
    """Snakemake's limit on the rate of jobs leaves timers, for which Python would wait a second at exit."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


def clear_locks_of_killed_runs(records: Path) -> None:
    """Remove Snakemake's locks if the last run was on this host and no run is alive.

    Every run shares a lock of the operating system, which ends with its process, however that ends.
    """
    host, last_host = socket.gethostname(), records / "last-host"
    alive = os.open(records / "alive", os.O_RDWR | os.O_CREAT, 0o666)  # left open on purpose
    locks = list(records.glob("locks/*.lock"))
    try:
        fcntl.flock(alive, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        pass
    except OSError:  # a file system with no locks
        return
    else:
        if not locks:
            last_host.write_text(host)
        elif last_host.exists() and last_host.read_text() == host:
            for lock in locks:
                lock.unlink(missing_ok=True)
    fcntl.flock(alive, fcntl.LOCK_SH)
