"""Writes the JSON, CSV, text, MQTT messages and help that a checkout gives for each kind of source.

    python benchmarks/outputs.py FOLDER

Run it on two checkouts and compare the folders, to show that a change of structure has changed no
output. The other checkout is chosen by PYTHONPATH. It needs Mosquitto.
"""

import contextlib
import io
import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT))

from streammon.cli import COMMANDS, main  # noqa: E402
from testbed.mosquitto import Mosquitto, wait_for  # noqa: E402

SIMULATED = {
    "bits": "sim,seed=1 --trials 3000",
    "biased-bits": "sim,seed=2,bias=0.53,from=1001 --trials 6000",
    "stuck-bits": "sim,seed=3,stuck=1,from=1001 --trials 3000",
    "steady": "sim,as=trials,seed=4,bias=0.55,from=2001 --null steady --trials 4000",
    "pulses": "sim,as=pulses,seed=5,rate=5 --tube-factor 154 --limit 100cpm --trials 2000",
    "counts": "sim,as=counts,seed=6,rate=5 --limit 100cpm --trials 2000",
    "two": "sim,seed=7,name=a sim,as=counts,seed=8,name=b --trials 1000",
}
PASSING = re.compile(r"(.*_)?time|start|end|session|rate|dose_rate|cpm|head|until|since")
"""The keys whose values depend on when a live command ran."""


def run(*arguments):
    """What a command prints, and its status."""
    sys.argv = ["streammon", *map(str, arguments)]
    printed = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        main()
    return printed.buffer.getvalue().decode()


def without_times(value):
    if isinstance(value, dict):
        return {k: without_times(v) for k, v in value.items() if not PASSING.fullmatch(k)}
    return [without_times(item) for item in value] if isinstance(value, list) else value


def indented(value):
    return json.dumps(value, indent=1, ensure_ascii=False) + "\n"


def make_files():
    """The files to analyse, each with its options."""
    rng = np.random.default_rng(1)
    stamps = np.datetime64("2025-03-04T10:00:00") + np.arange(3000)
    rates = np.where((np.arange(3000) > 1500) & (np.arange(3000) < 1800), 8, 0.4)
    rows = (f"{stamp},{count}" for stamp, count in zip(stamps, rng.poisson(rates), strict=True))
    Path("counts.csv").write_text("time,cps\n" + "\n".join(rows))
    Path("bytes.bin").write_bytes(rng.bytes(60_000) + bytes(200) + rng.bytes(20_000))
    np.savetxt("trials.txt", rng.binomial(200, np.repeat([0.5, 0.53, 0.5], 1500)), "%d")
    np.savetxt("pulses.txt", np.cumsum(rng.exponential(np.repeat([1, 0.1, 1], 700))), "%.6f")
    np.savetxt("events.txt", rng.integers(0, 2, 300), "%d")
    np.savetxt("values.txt", rng.normal(size=500))
    for session in (ROOT / "replay_data").glob("*.sqlite"):
        shutil.copy(session, session.name)
    return {
        "counts.csv": "--tube-factor 154 --from 5min",
        "bytes.bin": "",
        "trials.txt": "--as trials",
        "pulses.txt": "--as pulses --to 1400s",
        "events.txt": "--as events",
        "values.txt": "--as values",
        **{session.name: "" for session in sorted(Path().glob("*.sqlite"))},
    }


def write_analyses(folder):
    for name, options in make_files().items():
        command = [name, *options.split()]
        results = run("analyze", *command, "--json", "--csv", folder / f"{name}.csv")
        (folder / f"{name}.json").write_text(indented(json.loads(results)))
        (folder / f"{name}.txt").write_text(run("analyze", *command, "--detail"))
        if not name.startswith(("events", "values")):
            last = run("replay", *command, "--speed", "max", "--json").splitlines()[-1]
            (folder / f"{name}.replay.json").write_text(indented(json.loads(last)))


def write_live(folder, broker):
    for name, command in SIMULATED.items():
        heard = broker.subscribe("#")
        outputs = ["--mqtt", broker.url, "--station", name, "--home-assistant", "--json"]
        lines = run("watch", *command.split(), "--seed", "1", "--no-record", *outputs).splitlines()
        final = [line for line in map(json.loads, lines) if line["final"]]
        (folder / f"{name}.watch.json").write_text(indented(without_times(final)))
        (folder / f"{name}.mqtt.json").write_text(indented(messages_of(name, heard)))


def messages_of(station, heard):
    """By topic: every alarm and note, and the last of the other messages."""
    last_words = (f"streammon/{station}/status", b"offline")
    wait_for(lambda: any((m.topic, m.payload) == last_words for m in heard.heard))
    by_topic = {}
    for message in heard.heard:
        if re.match(f"streammon/{station}/(?!status)|homeassistant/.*_{station}_", message.topic):
            payload = without_times(json.loads(message.payload))
            if message.topic.endswith(("/alarm", "/note")):
                by_topic.setdefault(message.topic, []).append(payload)
            else:
                by_topic[f"{message.topic} {payload.get('source', '')}"] = payload
    return dict(sorted(by_topic.items()))


if __name__ == "__main__":
    written = Path(sys.argv[1]).absolute()
    written.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, Mosquitto(scratch) as mosquitto:
        os.chdir(scratch)
        for each in COMMANDS:
            (written / f"{each}.help.txt").write_text(run(each, "--help"))
        write_analyses(written)
        write_live(written, mosquitto)
        os.chdir(ROOT)
