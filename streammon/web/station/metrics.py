"""A station's numbers for Prometheus. One that is unknown is left out, and is never zero."""

import math
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from streammon.core.alarms import any_severe
from streammon.live.view import EngineView

METRICS = {
    "trials_total": "Trials in the session.",
    "breaks_total": "Breaks in the data.",
    "alarms_total": "Alarms raised, of every kind.",
    "active_alarms": "Alarms that are open, of any severity.",
    "alarmed": "Whether an alarm of high severity is open.",
    "last_data_timestamp_seconds": "When data last came, in Unix time.",
    "cpm": "A counter's present rate, in pulses a minute.",
    "dose_rate_microsieverts_per_hour": "A counter's present dose rate.",
    "mean_z": "The z of the mean trial.",
    "evidence": "The e-value against chance, which raises an alarm at 1/alpha.",
}
"""Each source's, by their names after `streammon_`."""


def metrics_text(view: EngineView) -> bytes:
    registry = CollectorRegistry()
    registry.register(_StationCollector(view))
    return generate_latest(registry)


class _StationCollector(Collector):
    def __init__(self, view: EngineView) -> None:
        self._view = view

    def collect(self) -> Iterator[Metric]:
        sources = {name: self._values(name) for name in self._view.names}
        for key, meaning in METRICS.items():
            kind = CounterMetricFamily if key.endswith("_total") else GaugeMetricFamily
            family = kind(f"streammon_{key}", meaning, labels=["source"])
            for name, values in sources.items():
                if (value := values.get(key)) is not None and math.isfinite(value):
                    family.add_metric([name.encode(errors="replace").decode()], value)
            if family.samples:
                yield family
        if recording := self._view.recording:
            meaning = "Whether the recording is free of errors."
            yield GaugeMetricFamily("streammon_recording_ok", meaning, int(not recording.error))

    def _values(self, name: str) -> dict[str, float | None]:
        summary = self._view.summary(name)
        known = summary or self._view.progress(name)
        values: dict[str, float | None] = {
            "trials_total": known.trials,
            "breaks_total": known.breaks,
            "active_alarms": len(known.active_alarms),
            "alarmed": int(any_severe(known.active_alarms)),
        }
        if summary is None:
            return values
        return values | {
            "alarms_total": summary.alarm_count,
            "last_data_timestamp_seconds": summary.time,
            "cpm": summary.cpm,
            "dose_rate_microsieverts_per_hour": summary.dose_rate,
            "mean_z": summary.mean.z,
            "evidence": summary.evidence.level,
        }
