"""Everything that the station's page shows, already in words. Each answer is whole."""

import math
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from rich.filesize import decimal

from streammon.core.dates import DAY, HOUR, Zone, is_time
from streammon.core.notation import UNDEFINED, counted, figure, interval, number
from streammon.core.printable import printable
from streammon.live.view import EngineView, Progress
from streammon.monitor.curves import charts
from streammon.monitor.curves.happenings import Happening, happenings
from streammon.monitor.curves.trend import Trend
from streammon.monitor.group.chart import network_chart
from streammon.monitor.group.network import LiveNetwork
from streammon.monitor.snapshot import Snapshot, Summary
from streammon.recording.writer import RecordingState
from streammon.web.station.chart_json import chart_json
from streammon.web.station.status import (
    NO_DATA,
    Level,
    Status,
    absent_status,
    source_status,
    station_status,
)
from streammon_drivers.units import format_duration

SPANS = {"hour": HOUR, "day": DAY, "week": 7 * DAY, "all": math.inf}
OPEN_LEVELS: dict[str, Level] = {"alarm": "bad", "break": "warning"}
TREND_POINTS = 300
MOST_LISTED = 100
"""Of sources, and of a source's alarms, breaks and marks."""
MOST_EXAMINED = 32
"""The most sources whose faults and lasting jumps are sought, in a whole snapshot of each."""


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    unit: str = ""
    note: str = ""
    level: Level | None = None


def page_state(view: EngineView, station: str, source: str | None, span: str) -> dict[str, Any]:
    """The state for a viewer who chose this source, or none, and this one of the `SPANS`."""
    statuses = _statuses(view)
    in_order = sorted(statuses, key=lambda name: statuses[name].urgency)
    chosen = source if source in statuses else next(iter(in_order), "")
    rows = [_source_row(view, name, statuses[name], chosen) for name in in_order[:MOST_LISTED]]
    unlisted = len(statuses) - len(rows)
    network = view.network()
    status = station_status(view, statuses, network.active_alarms if network else ())
    state: dict[str, Any] = {
        "station": printable(station),
        "status": asdict(status) | {"reasons": [printable(text) for text in status.reasons]},
        "sources": rows,
        "more_sources": f"And {counted(unlisted, 'more source')}." if unlisted else "",
        "chosen": printable(chosen),
        "about": "",
        "charts": [],
    }
    figures: list[Figure] = []
    if chosen in view.names:
        progress, summary, snapshot = (
            view.progress(chosen),
            view.summary(chosen),
            view.snapshot(chosen),
        )
        simulated = " · SIMULATED" if progress.source.simulated else ""
        replay = " · REPLAY" if view.is_replay else ""
        state["about"] = printable(progress.source.description + simulated + replay)
        if summary and snapshot:
            figures += [
                *_readings(summary, snapshot),
                _last_data(summary, progress, statuses[chosen]),
            ]
            state |= _history(snapshot, network, SPANS[span])
        else:
            figures.append(Figure("Trials", f"{progress.trials:,}"))
    figures.append(_recording(view.recording))
    return state | {"figures": [asdict(each) for each in figures]}


def _statuses(view: EngineView) -> dict[str, Status]:
    names, statuses = view.names, {}
    for name in names:
        snapshot = view.snapshot(name) if len(names) <= MOST_EXAMINED else None
        statuses[name] = source_status(view.progress(name), snapshot)
    for name, reason in view.absent.items():
        if name not in statuses or statuses[name].level != "bad":
            statuses[name] = absent_status(reason)
    return statuses


def _source_row(view: EngineView, name: str, status: Status, chosen: str) -> dict[str, Any]:
    reading = ""
    if summary := view.summary(name) if name in view.names else None:
        is_counter = summary.cpm is not None
        reading = f"{figure(summary.cpm)} CPM" if is_counter else counted(summary.trials, "trial")
    return {
        "name": name,
        "label": printable(name),
        "level": status.level,
        "headline": status.headline,
        "reading": reading,
        "chosen": name == chosen,
    }


def _readings(summary: Summary, snapshot: Snapshot) -> Iterator[Figure]:
    """A counter's rate and dose rate, or a generator's bias and trials."""
    if counter := snapshot.counter:
        yield Figure("Rate now", figure(summary.cpm), "CPM", f"{figure(counter.cpm)} on average")
        if dose := snapshot.dose:
            note = dose.warning or f"{figure(dose.accumulated)} µSv in all"
            yield Figure("Dose rate now", figure(summary.dose_rate), "µSv/h", note)
        else:
            yield Figure("Dose rate now", UNDEFINED, note="needs --tube-factor")
        return
    if bias := snapshot.bias:
        ends = interval((bias.interval[0] - 0.5, bias.interval[1] - 0.5))
        note = "no interval holds" if bias.reason else f"{100 * bias.confidence:.12g}% CI {ends}"
        yield Figure(
            "Bias", number(bias.value - 0.5, "+.6f").replace("-", "−"), note=note.replace("-", "−")
        )
    pace = f"{figure(summary.rate)} a second" if math.isfinite(summary.rate) else ""
    yield Figure("Trials", f"{summary.trials:,}", note=pace)


def _last_data(summary: Summary, progress: Progress, status: Status) -> Figure:
    level = status.level if status.headline == NO_DATA else None
    if not is_time(summary.time):
        return Figure("Last data", "No clock" if summary.trials else "None yet", level=level)
    age = round(time.time() - summary.time)
    when = Zone.of(progress.source).span(summary.time)
    if abs(age) < 2:
        return Figure("Last data", "Just now", note=when, level=level)
    return Figure(
        "Last data", format_duration(abs(age)), "ago" if age > 0 else "ahead", when, level
    )


def _recording(state: RecordingState | None) -> Figure:
    if state is None:
        return Figure("Recording", "Off", note="nothing is saved")
    note = printable(f"{decimal(state.bytes)} in {state.path.name}")
    if state.error:
        return Figure("Recording", "Failed", note=note, level="bad")
    return Figure("Recording", "OK", note=note, level="good")


def _history(snapshot: Snapshot, network: LiveNetwork | None, span: float) -> dict[str, Any]:
    """The charts, and the list of what happened."""
    if not snapshot.trials:
        return {}
    models = [charts.deviation_chart(snapshot), charts.evidence_chart(snapshot)]
    if network:
        models.append(network_chart(network, Zone.of(snapshot.source), network.alarms))
    history: dict[str, Any] = {"charts": [chart_json(model) for model in models if model]}
    if trend := snapshot.trend:
        start, end = charts.whole_run(trend)
        model = charts.trend_chart(snapshot, trend, max(start, end - span), end, TREND_POINTS)
        known = charts.happenings_of(snapshot)[::-1]
        if network and trend.zone:
            known += happenings(trend, network.alarms, (), ())
        # Alarms stay listed, however many breaks and marks have come since.
        kept = sorted(known, key=lambda each: each.kind != "alarm")[:MOST_LISTED]
        kept.sort(key=lambda each: -each.start)
        note = f"Only {MOST_LISTED} are listed." if len(known) > MOST_LISTED else ""
        history["trend"] = chart_json(model)
        history["happenings"] = [_happening_row(each, trend) for each in kept]
        history["happening_note"] = note if known else "None so far."
    return history


def _happening_row(happening: Happening, trend: Trend) -> dict[str, Any]:
    when = trend.describe(happening.start)
    level: Level | None = None
    if happening.end is None:
        when += ", not over"
        level = OPEN_LEVELS.get(happening.kind)
    elif happening.end > happening.start:
        when += f", for {format_duration(happening.end - happening.start)}"
    text = printable(happening.text)
    return {"kind": happening.kind.capitalize(), "when": when, "text": text, "level": level}
