"""Start afcli as a process of its own, and wait on what it does."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

HERE = Path(__file__).parent
PATIENCE_S = 180  # only a hang takes this long


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def tally(messages):
    """The records computed, and those taken from the cache."""
    return tuple(map(int, re.search(r"(\d+) computed, (\d+) from the cache", messages).groups()))


def assert_refused(result, *phrases):
    assert (result.exit_code, result.stdout) == (2, "")
    [line] = result.stderr.splitlines()
    assert line.startswith("error: ")
    assert all(str(phrase) in line for phrase in phrases), line


def shard_files():
    return sorted(Path(os.environ["AFCLI_CACHE"]).glob("*/*.parquet"))


class Process:
    """afcli in a process group of its own, as a shell would start it. See driver.py for `hold`."""

    def __init__(self, gate, words, hold="", limits=(), **streams):
        gate.mkdir()
        self.gate = gate
        env = {**os.environ, "GATE": str(gate), "HOLD": hold, "TERM": "xterm", "OPENBLAS_NUM_THREADS": "1"}
        self.temporary = gate / "tmp"
        self.temporary.mkdir()
        env["TMPDIR"] = str(self.temporary)
        if hold == "starting":
            env["PYTHONPATH"] = os.pathsep.join(filter(None, [str(HERE / "site"), env.get("PYTHONPATH")]))
        # A test run in the background inherits an ignored SIGINT, and would pass it on.
        setup = "import os, resource, signal, sys; signal.signal(signal.SIGINT, signal.SIG_DFL);"
        setup += "".join(f"resource.setrlimit(resource.{name}, ({size}, {size}));" for name, size in limits)
        setup += "os.execv(sys.executable, [sys.executable, '-B', *sys.argv[1:]])"
        self.popen = subprocess.Popen(
            [sys.executable, "-S", "-c", setup, HERE / "driver.py", *map(str, words)],
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams},
            env=env,
            text=True,
            start_new_session=True,
        )

    def held(self, count=1):
        """The ids of the processes that wait at the gate."""

        def waiting():
            assert self.popen.poll() is None, self.end()
            files = list(self.gate.glob("*.held"))
            return len(files) >= count and [int(file.stem) for file in files]

        return until(waiting)

    def release(self):
        (self.gate / "open").touch()

    def ctrl_c(self):
        os.killpg(self.popen.pid, signal.SIGINT)

    def end(self):
        """Status, output and messages. It returns only once no process holds the pipes open."""
        output, messages = self.popen.communicate(timeout=PATIENCE_S)
        return self.popen.returncode, output, messages

    def stop(self):
        if self.popen.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.popen.pid, signal.SIGKILL)
            self.end()
