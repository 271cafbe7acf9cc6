"""How many one-trial-a-second stations does one `watch mqtt://…/+` hold, with nothing lost?

    python -m benchmarks.fleet [--stations 100 1000] [--seconds 60]

Needs Linux and Mosquitto. The stations' messages come from the real packer, spread evenly over
each second, through one connection. A fleet is held if the collector, stopped two seconds after
the last message, has recorded every trial of every station and no break. The network's work
on the same trials is timed apart, and may add at most a tenth to the rest.
"""

import argparse
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import paho.mqtt.client as paho

from benchmarks.processes import STREAMMON, core_meter, megabytes, started
from streammon.live.network import NetworkPipeline
from streammon.live.pipeline import RecordedItem
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon.mqtt.broker import LOOPBACK
from streammon.mqtt.encode import PacketEncoder
from streammon.mqtt.topics import encode
from streammon.recording.session import Session
from streammon_drivers.readings import Break, Source, Trials
from testbed.mosquitto import Mosquitto, wait_for

TARGET_STATIONS = 1000
TARGET_MEGABYTES = 500
TARGET_NETWORK = 0.1
GRACE_SECONDS = 2


@dataclass(frozen=True)
class Outcome:
    missing: int
    breaks: int
    intact: bool
    cpu: float
    """Of one core."""
    megabytes: float
    network: float
    """What the network adds, as a share of all else."""


def publish(port, trials):
    """`trials`: a row for each second, a column for each station."""
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.connect(LOOPBACK, port)
    client.loop_start()
    packers = [PacketEncoder(f"{number:016x}", Settings()) for number in range(trials.shape[1])]
    for packer in packers:
        list(packer.pack("rng", Source("bits", "A simulated generator", simulated=True)))
    began = time.monotonic()
    for second, row in enumerate(trials):
        for number, packer in enumerate(packers):
            if (early := began + second + number / len(packers) - time.monotonic()) > 0:
                time.sleep(early)
            for packet, _ in packer.pack("rng", Trials(row[number : number + 1], time.time())):
                packet.sealed = True
                last = client.publish(f"streammon/s{number}/data", encode(packet.plain()), qos=1)
    last.wait_for_publish()
    client.disconnect()
    client.loop_stop()


def network_cpu(trials):
    """The CPU seconds that the network takes for a trial, if it is read twice a second."""
    settings, names = Settings(), [f"s{number}/rng" for number in range(trials.shape[1])]
    network, monitor = NetworkPipeline(settings), Monitor("rng", Source("trials", ""), settings)
    for name in names:
        network.connect(name, monitor.stream, is_live=True)
    used = 0.0
    for second, row in enumerate(trials):
        readings = [Trials(value, 1.7e9 + second) for value in row[:, np.newaxis]]
        items = [
            RecordedItem(name, reading, monitor.update(reading))
            for name, reading in zip(names, readings, strict=True)
        ]
        began = time.process_time()
        for item in items:
            network.take(item)
        list(network.check(second))
        network.result(), network.result()
        used += time.process_time() - began
    return used / trials.size


def measure(stations, seconds, folder):
    trials = np.random.default_rng(1).binomial(200, 0.5, (seconds, stations)).astype(np.uint16)
    path, log = folder / f"{stations}.sqlite", folder / f"{stations}.log"
    with Mosquitto(folder) as broker, log.open("w") as output:
        command = [*STREAMMON, "watch", f"{broker.url}/+", "--record", path]
        with started(command, stdout=output, stderr=output) as collector:
            wait_for(lambda: "Listening" in log.read_text())
            used, began = core_meter(collector), time.monotonic()
            publish(broker.port, trials)
            cpu, elapsed = used(), time.monotonic() - began
            time.sleep(GRACE_SECONDS)
            peak = megabytes(collector)
    recorded, breaks = defaultdict(list), 0
    with Session(path) as session:
        for name, item in session.items():
            breaks += isinstance(item, Break)
            if isinstance(item, Trials):
                recorded[name] += item.values.tolist()
    taken = sum(map(len, recorded.values()))
    of_network = network_cpu(trials) * taken
    return Outcome(
        missing=trials.size - taken,
        breaks=breaks,
        intact=all(recorded[f"s{n}/rng"] == sent.tolist() for n, sent in enumerate(trials.T)),
        cpu=cpu,
        megabytes=peak,
        network=of_network / (cpu * elapsed - of_network),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--stations", type=int, nargs="+", default=[100, TARGET_STATIONS])
    parser.add_argument("--seconds", type=int, default=60)
    arguments = parser.parse_args()
    print("Stations  Held  Missing trials  Breaks  CPU of a core  Peak memory  The network adds")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for stations in arguments.stations:
            outcome = measure(stations, arguments.seconds, Path(folder))
            held = outcome.intact and not outcome.breaks
            print(
                f"{stations:8,}  {'yes' if held else 'NO':4}  {outcome.missing:14,}  "
                f"{outcome.breaks:6,}  {outcome.cpu:13.0%}  {outcome.megabytes:8.0f} MB  "
                f"{outcome.network:16.1%}"
            )
            missed |= stations >= TARGET_STATIONS and outcome.network > TARGET_NETWORK
            if stations <= TARGET_STATIONS:
                missed |= not held or outcome.megabytes > TARGET_MEGABYTES
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
