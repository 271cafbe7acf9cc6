"""A device's driver, and the reader of a log of the same lines, give the same data."""

import numpy as np
import pytest

import streammon
from streammon.formats.reader import read_file
from streammon_drivers.counters.cosmicwatch import MODELS, Events
from streammon_drivers.counters.mightyohm import Reports
from streammon_drivers.counters.reports import values_in
from streammon_drivers.decoding import Moment
from streammon_drivers.emulators import cosmicwatch, mightyohm
from tests.drivers.rig import stretches


def both(tmp_path, decoder, log):
    (tmp_path / "log.txt").write_bytes(log)
    (series,) = read_file(tmp_path / "log.txt").series
    return stretches(decoder.feed(log, Moment(0, 0))), stretches(list(series.readings()))


@pytest.mark.parametrize(
    ("model", "firmware"), [("v2", cosmicwatch.CosmicWatch), ("v3x", cosmicwatch.CosmicWatchV3x)]
)
def test_cosmicwatch(tmp_path, model, firmware):
    device = firmware(np.random.default_rng(1), 100)
    device.dead_time *= 0.93  # no whole milliseconds, so that both clocks are rounded
    lines = (device.connect() + device.run(10)).splitlines(keepends=True)
    del lines[300]
    live, logged = both(tmp_path, Events(MODELS[model]), b"".join(lines))
    assert len(live) == 2
    assert f"; {sum(map(len, live)):,} pulses." in read_file(tmp_path / "log.txt").how
    assert [np.diff(part).tolist() for part in live] == [np.diff(part).tolist() for part in logged]


def test_mightyohm(tmp_path):
    device = mightyohm.MightyOhm(np.random.default_rng(1), 5)
    saturated = b"CPS, 65535, CPM, 3932100, uSv/hr, 22412.97, INST\r\n"
    log = device.connect() + device.run(80) + saturated + device.run(9) + mightyohm.BANNER
    live, logged = both(tmp_path, Reports(), log + device.run(20))
    assert [len(part) for part in live] == [80, 9, 20]
    assert live == logged


@pytest.mark.parametrize(
    "line", ["counts per minute: {}", "Pulses/min = {}", "{} counts per minute", "imp/min {}"]
)
def test_a_file_knows_every_name_of_a_rate_that_a_live_counter_does(tmp_path, line):
    counts = np.random.default_rng(1).poisson(30, 200)
    (tmp_path / "log.txt").write_text("\n".join(map(line.format, counts)))
    (series,) = streammon.read(tmp_path / "log.txt")
    assert (series.period, series.values.tolist()) == (60, counts.tolist())
    assert values_in(line.format(30)) == {"cpm": 30}
