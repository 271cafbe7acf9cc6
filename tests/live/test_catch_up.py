"""A first launch: the data are recorded while the statistics compile, and nothing differs after."""

import asyncio
import runpy
import threading
from unittest.mock import patch

import pytest

from streammon.app.options import RunOptions
from streammon.app.sessions import engine_for
from streammon.core.jsonable import jsonable
from streammon.core.notes import alarm_in
from streammon.recording.session import Session
from streammon.stats.kernels.jit import NotCached, cached_only, compiled
from streammon_drivers.readings import Bits, Data, array_of
from testbed.mosquitto import wait_for

RESULTS = ("trials", "sum", "mean", "patterns", "bunching", "health", "raw_bits", "alarm_count")


async def recorded(spec, path, late, **stated):
    compiled = threading.Event() if late else None
    with patch("streammon.app.sessions.warm_up_or_compile", return_value=compiled):
        engine = engine_for([spec], RunOptions({"seed": 1, **stated}, record=path, trials=400))
    running = asyncio.create_task(engine.run())
    if late:
        await asyncio.to_thread(wait_for, lambda: values_in(path)[0])
        assert not engine.names, "the data are on the disk before any statistic has seen them"
        compiled.set()
    await running
    snapshot = jsonable(engine.snapshot("sim"))
    return [snapshot.get(key) for key in RESULTS], values_in(path)


def values_in(path):
    with Session(path) as session:
        items = [item for _, item in session.items()]
    values, raw = (
        [
            v
            for item in items
            if isinstance(item, Data) and isinstance(item, Bits) == bits
            for v in array_of(item).tolist()
        ]
        for bits in (False, True)
    )
    return values, raw, sorted(alarm.channel for item in items if (alarm := alarm_in(item)))


def alarms_with_places(path):
    before = 0
    for _, item in Session(path).items():
        if isinstance(item, Data):
            before += len(array_of(item))
        elif alarm := alarm_in(item):
            yield alarm.trial, before


@pytest.mark.parametrize(
    ("spec", "stated"),
    [
        ("sim,seed=1,bias=0.55,rate=200", {"raw": True, "trial_bits": 203}),
        ("sim,seed=1,as=pulses,rate=200,speed=1", {}),
    ],
)
async def test_the_numbers_and_the_recording_are_those_of_a_warm_launch(tmp_path, spec, stated):
    cold = await recorded(spec, tmp_path / "cold.sqlite", late=True, **stated)
    assert cold == await recorded(spec, tmp_path / "warm.sqlite", late=False, **stated)
    assert cold[0][0] == 400 and not Session(tmp_path / "cold.sqlite").damage


async def test_alarms_that_were_recorded_late_are_read_in_their_place(tmp_path):
    path, compiled = tmp_path / "s", threading.Event()
    with patch("streammon.app.sessions.warm_up_or_compile", return_value=compiled):
        engine = engine_for(["sim,seed=1,bias=0.6,rate=5000"], RunOptions(record=path))
    running = asyncio.create_task(engine.run())
    await asyncio.to_thread(wait_for, lambda: len(values_in(path)[0]) > 8000)
    engine.stop()
    compiled.set()
    await running
    sizes = [len(item.values) for _, item in Session(path).items() if isinstance(item, Data)]
    trial, place = next(alarms_with_places(path))
    assert trial <= place <= trial + max(sizes) and place < sum(sizes)
    assert list(Session(path).excerpts())


def test_a_kernel_that_is_not_cached_says_so_and_compiles_later(tmp_path):
    (file := tmp_path / "kernel.py").write_text("def seven():\n    return 7\n")
    kernel = compiled(runpy.run_path(str(file))["seven"])
    with pytest.raises(NotCached), cached_only():
        kernel()
    assert kernel() == 7
