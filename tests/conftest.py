import json
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from streammon.cli import main

# Seeded, and without a deadline, since a first example may have to compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

CAPTURES = Path(__file__).parents[2] / "shared" / "data"


def pytest_runtest_setup(item):
    if sys.platform == "win32" and (marker := item.get_closest_marker("posix")):
        pytest.skip(f"Windows has no {marker.args[0]}")


def pytest_sessionstart(session):
    """Compile the monitor's kernels once, or every worker and launch would at the same time."""
    if not hasattr(session.config, "workerinput"):
        from streammon.live.warm_up import warm_up_kinds
        from streammon.monitor.settings import Settings

        warm_up_kinds(["bits", "pulses", "counts"], Settings())


@pytest.fixture
def capture():
    """`capture(name)`: the path of a real capture. They are other people's, so not in the repo."""

    def find(name):
        if not (CAPTURES / name).exists():
            pytest.skip(f"the real capture {name} is not on this machine")
        return CAPTURES / name

    return find


@pytest.fixture
def streammon(tmp_path):
    """`streammon("verify", path, status=0)`: run the real command in a scratch folder."""

    def run(*arguments, status=0, **options):
        options.setdefault("stdin", None if "input" in options else subprocess.DEVNULL)
        done = subprocess.run(
            [sys.executable, "-m", "streammon", *map(str, arguments)],
            cwd=tmp_path,
            capture_output=True,
            encoding="utf-8",
            **options,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        return done

    return run


@dataclass
class Printed:
    out: str
    err: str

    @property
    def json(self):
        """The last line, which must be strict JSON."""
        return json.loads(self.out.splitlines()[-1], parse_constant=pytest.fail)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Like `streammon`, but within this process, which saves a second."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["streammon", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = Printed(*capsys.readouterr())
        assert ended.value.code == status, printed.err
        return printed

    return run


class ConsoleProcess(subprocess.Popen):
    """For Windows: it has a hidden console of its own, where any signal is sent as Ctrl-C."""

    PRESS = (
        "import ctypes, sys; k = ctypes.windll.kernel32; k.FreeConsole(); "
        "k.AttachConsole(int(sys.argv[1])) and k.SetConsoleCtrlHandler(None, True) "
        "and k.GenerateConsoleCtrlEvent(0, 0)"
    )

    def __init__(self, command, **options):
        super().__init__(command, creationflags=subprocess.CREATE_NO_WINDOW, **options)

    def send_signal(self, _=None):
        subprocess.run([sys.executable, "-c", self.PRESS, str(self.pid)], capture_output=True)

    terminate = send_signal


@pytest.fixture
def launch(tmp_path):
    """`launch("watch", …)`: start the real command. Whatever still runs at the end is killed."""
    started = []

    def start(*arguments, **options):
        piped = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        # Under `pytest &` the command would inherit an ignored SIGINT.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        command = [sys.executable, "-m", "streammon", *map(str, arguments)]
        process = ConsoleProcess if sys.platform == "win32" else subprocess.Popen
        started.append(process(command, cwd=tmp_path, encoding="utf-8", **piped | options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
