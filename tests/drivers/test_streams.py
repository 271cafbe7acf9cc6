"""Files, pipes and programs."""

import gzip
import os
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from streammon_drivers import DeviceError, InputError
from streammon_drivers.generators.sniffing import non_random_format
from streammon_drivers.platforms import system
from streammon_drivers.registry import create_driver
from testbed.ports import bare_pty
from tests.drivers.rig import Watch, read_all, values
from tests.mosquitto import wait_for

RANDOM = np.random.default_rng(1).bytes(5_000_001)
BITS = np.unpackbits(np.frombuffer(RANDOM[:100], np.uint8))
BIT_TEXT = "".join(map(str, BITS))
NOT_PACKED = [
    ("0/1 text", BIT_TEXT.encode()),
    ("0/1 text", "\r\n".join(BIT_TEXT).encode("utf-8-sig")),
    ("0/1 text", BIT_TEXT.encode("utf-16")),
    ("one bit per byte", BITS.tobytes()),
    ("compressed with gzip", gzip.compress(RANDOM[:100])),
    ("text", RANDOM[:100].hex().encode()),
]


def joined(readings):
    return b"".join(reading.data.tobytes() for reading in readings)


@pytest.fixture
def path(tmp_path):
    return tmp_path / ("a, b: c.bin" if system.IS_POSIX else "a, b.bin")


def test_a_file_comes_whole_in_large_pieces(path):
    path.write_bytes(RANDOM)
    readings = read_all(f"file:{path}")
    assert joined(readings) == RANDOM and len(readings) == 2


@pytest.mark.parametrize(("cause", "content"), NOT_PACKED, ids=range(len(NOT_PACKED)))
def test_what_is_not_packed_bytes_is_refused_unless_insisted_on(path, cause, content):
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"is {cause}, .*streammon replay"):
        create_driver(f"file:{path}").open()
    assert joined(read_all(f"file:{path},raw=yes")) == content


def test_a_session_file_is_refused(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("create table chunks (data)")
    with pytest.raises(InputError, match="session file"):
        create_driver(f"file:{path}").open()


@pytest.mark.parametrize("pattern", [b"\0", b"\1", b"0", b"1", b"\xff", b"\n", b"y\n", b"\x55\xaa"])
def test_a_stuck_stream_is_not_refused(pattern):
    assert non_random_format(pattern * 1000) is None


def test_random_bytes_are_not_refused():
    assert not any(non_random_format(RANDOM[start : start + 64]) for start in range(20_000))


def test_what_is_no_readable_file(tmp_path):
    (tmp_path / "empty").touch()
    for name, problem in {"empty": "is empty", ".": "is a folder", "no": "not exist"}.items():
        with pytest.raises(InputError, match=problem):
            create_driver(f"file:{tmp_path / name}").open()


@pytest.mark.posix("ptys")
def test_a_port_is_no_file():
    with bare_pty() as (_, port), pytest.raises(InputError, match="write serial:"):
        create_driver(f"file:{port}").open()


@pytest.mark.posix("FIFOs")
def test_a_trickle_is_passed_on_and_an_idle_pipe_can_be_left(path):
    os.mkfifo(path)
    with path.open("r+b", buffering=0) as pipe, Watch(f"file:{path}") as watch:
        for count, byte in enumerate(b"01\x1f", 1):
            pipe.write(bytes([byte]))
            watch.until(count)
    assert bytes(values(watch.readings)) == b"01\x1f"


@pytest.mark.posix("FIFOs")
def test_text_that_comes_late_is_refused_too(path):
    os.mkfifo(path)
    with pytest.raises(InputError, match="0/1 text"), Watch(f"file:{path}") as watch:
        path.write_text(BIT_TEXT)
        wait_for(lambda: watch.error)


def test_standard_input():
    script = (
        "import sys; from tests.drivers.rig import read_all\n"
        "for reading in read_all('-'): sys.stdout.buffer.write(reading.data)"
    )
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", script], input=RANDOM, stdout=-1, cwd=root)
    assert done.stdout == RANDOM


def python(script, *arguments):
    words = [sys.executable, "-c", f"import os, sys, time; {script}", *map(str, arguments)]
    return f"program:{system.join_command(words)}"


def test_a_programs_output_ends_with_it(path):
    path.write_bytes(RANDOM)
    assert (
        joined(read_all(python("sys.stdout.buffer.write(open(sys.argv[1], 'rb').read())", path)))
        == RANDOM
    )


def test_a_failing_program_is_quoted_after_its_data():
    spec = python("os.write(1, b'ab'); time.sleep(1); os.write(2, b'noise\\nno device'); exit(4)")
    failure = pytest.raises(DeviceError, match="ended with status 4, saying 'no device'")
    with failure, Watch(spec) as watch:
        wait_for(lambda: watch.error)
    assert joined(watch.readings) == b"ab"


def test_a_program_is_stopped_and_its_arguments_are_not_announced():
    script = (
        "import socket; held = socket.create_server(('127.0.0.1', 0)); "
        "os.write(1, b'%d' % held.getsockname()[1]); time.sleep(100)"
    )
    with Watch(python(script, "secret")) as watch:
        watch.until(1)
    assert "secret" not in repr(watch.source)
    socket.create_server(("127.0.0.1", int(joined(watch.readings)))).close()  # It is free again.


def test_a_missing_program(tmp_path):
    with pytest.raises(InputError, match="cannot be run"):
        create_driver(f"program:{tmp_path}/absent").open()


def test_a_mask_runs_on_across_reads_and_is_announced(path):
    path.write_bytes(RANDOM)
    mask = np.resize(np.uint8([0x55, 0x0F, 0xA0]), len(RANDOM))
    expected = (np.frombuffer(RANDOM, np.uint8) ^ mask).tobytes()
    assert joined(read_all(f"file:{path},xor=0x550FA0")) == expected
    assert create_driver("os,xor=AA").open().details == {"xor": "aa"}


def test_the_systems_generator():
    driver = create_driver("os")
    assert not driver.open().simulated and driver.waits
    assert joined(driver.read()) != joined(driver.read())


def test_a_reencoded_capture_is_named(path):
    path.write_bytes(bytes(range(256)).decode("cp437").encode("utf-16"))
    with pytest.raises(InputError, match=r"re-encoded .* as UTF-16"):
        create_driver(f"file:{path}").open()
