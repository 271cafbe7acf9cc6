"""Reads back what an experiment recorded."""

from dataclasses import dataclass, field

from streammon.recording.session import Session
from streammon_drivers.readings import Data, Note, array_of


@dataclass
class Recorded:
    labels: dict
    values: list = field(default_factory=list)
    aborted: bool | None = None


def runs_in(path, source=None):
    """A source's runs; the first source's unless told. Data outside a run is a failure."""
    session, runs = Session(path), []
    source = source or next(name for name in session.sources if name != "control")
    for _, item in session.items(source):
        match item:
            case Note("run-start", labels):
                runs.append(Recorded(labels))
            case Note("run-end", data):
                assert data["run"] == runs[-1].labels["run"]
                runs[-1].aborted = data["aborted"]
            case _ if isinstance(item, Data):
                assert runs and runs[-1].aborted is None
                runs[-1].values += array_of(item).tolist()
    return runs


def outline(runs):
    return [(run.labels["condition"], len(run.values), run.aborted) for run in runs]
