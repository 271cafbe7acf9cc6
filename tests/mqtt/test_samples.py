import time

import numpy as np

from streammon_drivers.readings import Note, Samples, Source
from tests.mosquitto import wait_for
from tests.mqtt.stations import Collector, Station


def test_a_converters_samples_arrive_with_their_width_and_raise_each_alarm_once(mosquitto):
    samples = np.random.default_rng(1).normal(0, 400, 4000).clip(-512, 511).astype(np.int64)
    sources = {"adc": Source("values", "a converter", sample_bits=10, signed=True)}
    with Collector(f"{mosquitto.url}/+") as collector:
        with Station(mosquitto.url, sources=sources, data=True) as station:
            station.engine.accept("adc", Samples(samples, time.time()))
            station.engine.mark("done")
        wait_for(lambda: any(note.kind == "mark" for note in collector.items("lab/adc", Note)))
    here = collector.engine.snapshot("lab/adc")
    assert collector.values("lab/adc") == samples.tolist()
    assert here.codes == station.engine.summary("adc").codes
    assert [alarm.channel for alarm in here.alarms] == ["clipping"]
