"""Network variance of a session's generators, from each one's first trial in every second."""

import math
from array import array

import numpy as np

from streammon.inputs.stretch import Stretch
from streammon.kinds.streams import kind_of
from streammon.monitor.settings import Settings
from streammon.recording.series import Recording
from streammon.stats.network import MISSING, NetworkVariance, network_variance
from streammon_drivers.readings import Trials

MAX_CELLS = 20_000_000
"""The most seconds times devices that are tested."""


def network_of(session: Recording, settings: Settings, stretch: Stretch) -> NetworkVariance | None:
    generators = {n: s for n, s in session.sources.items() if kind_of(s).is_generator}
    nulls = {settings.null_for(source) for source in generators.values()}
    if len(generators) < 2 or len(nulls) > 1 or settings.steady:
        return None
    columns = {name: (array("i"), array("H")) for name in generators}
    rows: dict[int, int] = {}
    latest: dict[str, int] = {}
    for name, item in stretch.of_session(
        session.items(), settings.trial_bits, len(session.sources)
    ):
        if not (isinstance(item, Trials) and len(item.values) and math.isfinite(item.time)):
            continue
        if (second := int(item.time)) > latest.get(name, -1):
            latest[name] = second
            columns[name][0].append(rows.setdefault(second, len(rows)))
            columns[name][1].append(item.values[0])
            if len(rows) * len(columns) > MAX_CELLS:
                reason = f"the session has over {MAX_CELLS:,} device-seconds"
                return NetworkVariance(len(columns), 0, reason=reason)
    matrix = np.full((len(rows), len(columns)), MISSING, np.int16)
    for column, (places, trials) in enumerate(columns.values()):
        matrix[places, column] = trials
    return network_variance(matrix, nulls.pop())
