import numpy as np

from streammon.stats.network import network_variance
from streammon_drivers.readings import Trials
from tests.mosquitto import wait_for
from tests.mqtt.stations import GENERATOR, Collector, Station

LAB = "streammon/lab"
START = 1_741_082_400.0


def test_the_network_goes_out_in_the_state_and_is_found_again_by_a_collector(mosquitto):
    heard, rng = mosquitto.subscribe(), np.random.default_rng(1)
    matrix = rng.binomial(100, 0.5, (100, 5)) + rng.binomial(100, 0.5, (100, 1))
    sources = dict.fromkeys("abcde", GENERATOR)
    with Collector(f"{mosquitto.url}/+") as collector:
        with Station(mosquitto.url, sources=sources, data=True) as station:
            for second, row in enumerate(matrix.astype(np.uint16)):
                for name, trial in zip(sources, row[:, np.newaxis], strict=True):
                    station.engine.accept(name, Trials(trial, START + second))
        heard.wait(f"{LAB}/status", lambda message: message.payload == b"offline")
        wait_for(lambda: all(len(collector.values(f"lab/{name}")) == 100 for name in sources))
    state = heard.json(f"{LAB}/state")[-1]
    assert state["network"]["chi2"] == network_variance(matrix).chi2
    assert collector.engine.network().chi2 == state["network"]["chi2"]
    assert state["network"]["anytime_p"] < 1e-6
    for alarms in state["active_alarms"], heard.json(f"{LAB}/alarm"):
        assert [(alarm["channel"], alarm["source"]) for alarm in alarms] == [("network", None)]
    assert state["alarmed_sources"] == 0
