import numpy as np

from streammon.core.alarms import Alarm
from streammon.core.notes import to_note
from streammon_drivers.readings import Counts, Source
from tests.mosquitto import wait_for
from tests.mqtt.stations import Collector, Station

LAB = "streammon/lab"
START = 1_741_082_400.0


def test_an_episodes_end_goes_out_as_a_note_and_reaches_a_listener(mosquitto):
    heard, rng = mosquitto.subscribe(), np.random.default_rng(1)
    counts = rng.poisson(np.repeat([20, 2000, 20], [40, 2, 3])).astype(np.uint32)
    sources = {"tube": Source("counts", "a tube", period=60)}
    with Collector(f"{mosquitto.url}/+") as collector:
        with Station(mosquitto.url, sources=sources, data=True) as station:
            for row, count in enumerate(np.split(counts, len(counts))):
                if row == 44:
                    silence = Alarm(44, "silence", "health", "No data.")
                    station.engine.accept("tube", to_note(silence, START + 2600))
                station.engine.accept("tube", Counts(count, START + 60 * row))
        heard.wait(f"{LAB}/status", lambda message: message.payload == b"offline")
        wait_for(lambda: len(collector.values("lab/tube")) == len(counts))
    jump, silence = heard.json(f"{LAB}/alarm")
    assert (jump["channel"], jump["time"], "end" in jump) == ("jump", START + 2400, False)
    notes = heard.json(f"{LAB}/note")
    assert [
        (note["kind"], note["data"]["channel"], note["data"]["end_time"]) for note in notes
    ] == [
        ("alarm-end", "jump", START + 2460),
        ("alarm-end", "silence", START + 2640),
    ]
    assert collector.engine.snapshot("lab/tube").alarms == station.engine.snapshot("tube").alarms
