import numpy as np

from streammon.live.engine import Engine
from streammon.monitor.settings import Settings
from streammon_drivers.readings import Source, Trials


async def test_the_network_page_shows_what_no_source_does(watching):
    engine, rng = Engine(Settings(), []), np.random.default_rng(1)
    matrix = rng.binomial(160, 0.5, (300, 6)) + rng.binomial(40, 0.5, (300, 1))
    times = 1_741_082_400.0 + np.arange(300)
    for name in "abcdef":
        engine.accept(name, Source("trials", "A generator"))
    for name, trials in zip("abcdef", matrix.T.astype(np.uint16, order="C"), strict=True):
        engine.accept(name, Trials(trials, times[-1], times))
    await engine.run()
    async with watching(engine, stay=True) as user:
        await user.sees("✗ NETWORK ALARM. Press 9", "✓ No alarm")
        await user.press("9")
        await user.sees("9 Network", "Cumulative Z² − 1", f"{engine.network().chi2:,.2f} on 300")
        await user.press("5")
        await user.sees("The generators deviate together")
