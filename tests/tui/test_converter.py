import numpy as np

from streammon.live.engine import Engine
from streammon.monitor.settings import Settings
from streammon_drivers.readings import Samples, Source, Trials


def noise(sd, time):
    levels = np.random.default_rng(sd).normal(512, sd, 20_000)
    return Samples(levels.clip(0, 1023).astype(np.int64), 1e9 + time)


async def test_the_screen_follows_the_gain_and_forgets_the_past(watching):
    engine = Engine(Settings(), [])
    engine.accept("a", Source("values", "A converter", sample_bits=10))
    engine.accept("a", noise(400, time=0))
    async with watching(engine) as user:
        await user.sees("Histogram", "Spectrum", "Bias of each bit", "0 to 1,023", "✗ 2")
        engine.accept("a", noise(30, time=10))
        assert "0 to 1,023" not in await user.sees(" 0.00%")
        await user.press("4")
        await user.sees("The whole run", "40,000", "The converter clips")


async def test_a_generators_recent_bias_stands_beside_the_overall_one(watching):
    engine = Engine(Settings(), [])
    engine.accept("a", Source("trials", "A generator"))
    for time, ones in (0, 90), (10, 120):
        engine.accept("a", Trials(np.full(10, ones, np.uint16), 1e9 + time))
    async with watching(engine) as user:
        await user.sees("+0.025000", "+0.100000")
