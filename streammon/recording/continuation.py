"""Before a recording is resumed: finds the end of its hash chain, and puts it under the live name.

No file's contents are changed, and only the recorder's own files are renamed.
"""

import logging
from contextlib import suppress
from pathlib import Path

from streammon.core.platforms import is_being_recorded
from streammon.recording.database import CorruptSession, has_sound_pages
from streammon.recording.names import (
    SET_ASIDE,
    closed_name,
    dated_name,
    is_rescued,
    named_after,
    number_in_name,
)
from streammon.recording.rotation import Retention, Rotation
from streammon.recording.series import SessionSeries, open_series, sessions_in
from streammon.recording.session import Session
from streammon.recording.store import create_file, rename_file
from streammon_drivers.errors import InputError

log = logging.getLogger(__name__)


def prepare_to_resume(path: Path, rotation: Rotation | None) -> str | None:
    """Afterwards `path` is the file to append to, or is missing if nothing was recorded yet.

    Returns what was found amiss, if anything, as the cause of a break. Without rotation the only
    other file that is taken up is a rescued one.
    """
    if not rotation and not any(map(is_rescued, named_after(path))):
        return None
    present = _readable(path)
    series = _series_to_resume(path, present)
    end = _end_of(series, path) if series else None
    if not rotation and not (end and is_rescued(end.path)):
        return None
    for file in (path, end.path if end else path):
        if is_being_recorded(file):
            raise InputError(f"{file} is being recorded by another streammon; stop that one first.")
    if end and rotation and rotation.keep is not None:  # now, since the disk may be full
        Retention(path, rotation.keep).delete_expired(end.header, end.seconds)
    if present and end and present.head == end.head:
        return None if _can_be_continued(present) else _close_damaged(present, path)
    cause = _clear_name(path, present, series) if path.exists() else None
    if end is None:
        return cause
    if is_rescued(end.path) and _can_be_continued(end):
        rename_file(end.path, path)
        log.warning("The recording had gone on in %s, which is now %s again.", end.path, path)
    elif is_rescued(end.path):
        return _close_damaged(end, path)
    else:
        _begin_after(end, path, lost=cause is not None and present is None)
    return cause


def _readable(path: Path) -> Session | None:
    """The session at `path`, unless that is missing or too corrupt to say what it is part of."""
    if path.exists():
        with suppress(CorruptSession):
            if (file := Session(path)).has_header:
                return file
    return None


def _series_to_resume(path: Path, present: Session | None) -> SessionSeries | None:
    """The series of the file at `path`, unless that has displaced a recording that went on."""
    own = {path, *named_after(path)}
    paths = set(own)
    with suppress(InputError):
        # A backup may hold more than is left of its original. Another recorder's files stay out.
        others = set(sessions_in(path.parent)) - own
        paths |= {file for file in others if not (number_in_name(file) or is_being_recorded(file))}
    candidates = []
    for series in open_series(sorted(paths)):
        is_own = series.files[-1].has_header and own.intersection(series.paths)
        if is_own and (not present or path in series.paths or is_rescued(series.path)):
            candidates.append(series)
    if len(candidates) > 1:
        return max(candidates, key=lambda series: series.files[-1].last_time)
    return candidates[0] if candidates else None


def _end_of(series: SessionSeries, path: Path) -> Session:
    """The series' last file, unless that is on a branch that the user began under another name."""
    last = series.files[-1]
    if is_rescued(last.path) or number_in_name(last.path):
        return last
    for file in series.files:
        if file.path == path and not any(other.follows(file) for other in series.files):
            return file
    return last


def _can_be_continued(file: Session) -> bool:
    try:
        file.require_sound_end()
    except CorruptSession:
        return False
    with file.file.reading() as connection:
        return has_sound_pages(connection, file.path)


def _close_damaged(file: Session, path: Path) -> str:
    """Keep a damaged last file in the series, as a closed one, and begin the next at `path`."""
    closed = closed_name(path, file.header)
    log.error("%s is damaged. What it still holds stays in the series, as %s.", file.path, closed)
    rename_file(file.path, closed)
    _begin_after(Session(closed), path)
    return f"the end of {closed.name} is damaged"


def _clear_name(path: Path, present: Session | None, series: SessionSeries | None) -> str:
    """Rename the file at `path`, which is not the end of the series."""
    if present is None:
        kept = dated_name(path, ending=SET_ASIDE)
        rename_file(path, kept)
        log.error("%s is corrupt, and is set aside as %s.", path, kept)
        return f"a corrupt file was set aside as {kept.name}"
    if series and any(file.path == path for file in series.files):
        kept = closed_name(path, present.header)
    else:
        kept = dated_name(path, "replaced-")
    rename_file(path, kept)
    log.warning("%s is not the end of its recording, and is kept as %s.", path, kept)
    return f"an earlier or other file was set aside as {kept.name}"


def _begin_after(end: Session, path: Path, lost: bool = False) -> None:
    """Create `path` as the next file. `lost`: one that came between them is corrupt."""
    header = end.header.following(end.path.name, end.head, end.seconds, end.sources)
    if lost:
        header = header.following(f"{path.name} (corrupt)", "", end.seconds, end.sources, lost)
    create_file(path, header.encode())
    log.warning("%s is begun anew, and continues from %s.", path, end.path.name)
