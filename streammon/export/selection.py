"""The part of one session or file that is to be exported."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from streammon.core.printable import printable
from streammon.formats.contents import Events, Stream, Sweeps, Values
from streammon.formats.options import ReadOptions
from streammon.inputs.opening import FileInput, SessionInput, items_of, open_input, open_study
from streammon.inputs.practice import without_practice
from streammon.inputs.stretch import EmptyStretch, Stretch
from streammon.monitor.settings import Settings
from streammon.recording.database import CorruptSession
from streammon.recording.series import SessionSeries, files_of
from streammon.stats.trials import TrialMaker
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Bits, Break, Data, Item, Source, Trials

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Selection:
    name: str
    """The file's, or in a study the session's path within its folder."""
    opened: SessionInput | FileInput
    source: str | None
    """The one source or series that is wanted, if not all."""
    in_study: bool = False

    @property
    def all_names(self) -> list[str]:
        if isinstance(self.opened, SessionInput):
            return list(self.opened.session.sources)
        return [series.name for series in self.opened.contents.series]

    @property
    def sources(self) -> dict[str, Source]:
        if isinstance(self.opened, SessionInput):
            sources = self.opened.session.sources
        else:
            sources = {stream.name: stream.source for stream in self._streams()}
        return {name: one for name, one in sources.items() if self.source in (None, name)}

    @property
    def arrays(self) -> list[Events | Values | Sweeps]:
        """The series of a file that are no device's kind of data."""
        every = self.opened.contents.series if isinstance(self.opened, FileInput) else ()
        wanted = (series for series in every if self.source in (None, series.name))
        return [series for series in wanted if not isinstance(series, Stream)]

    def items(self, raw: bool = False) -> Iterator[Item]:
        """With `raw`, the only data are raw bits. Without, a generator's are its trials."""
        if isinstance(self.opened, SessionInput):
            yield from self._of_session(self.opened, raw)
            return
        for stream in self._streams():
            items = items_of(stream)
            bits = self.opened.settings.null_for(stream.source).bits
            yield from items if raw else _with_trials_for_bits(items, bits)

    def warn(self) -> None:
        """Say what could not be read. Call it once the items have been."""
        name = printable(self.name)
        if isinstance(self.opened, FileInput):
            contents = self.opened.contents
            for caveat in contents.caveats:
                log.warning("%s: %s", name, caveat)
            if contents.skipped.count:
                log.warning("%s: %s.", name, contents.skipped)
            return
        for copy in self.opened.session.copies:
            log.warning("%s", printable(str(copy)))
        if damage := self.opened.session.damage:
            log.warning(
                "%s is damaged (%s), and only what is sound was written; see streammon verify.",
                name,
                damage[0],
            )

    def _streams(self) -> list[Stream]:
        every = self.opened.contents.series if isinstance(self.opened, FileInput) else ()
        return [one for one in every if isinstance(one, Stream) and self.source in (None, one.name)]

    def _of_session(self, opened: SessionInput, raw: bool) -> Iterator[Item]:
        items = opened.session.items(self.source, raw)
        if raw:
            items = (each for each in items if isinstance(each[1], Bits) or not _is_data(each))
        practice: Counter[str] = Counter()
        if self.in_study:
            items = without_practice(items, practice)
        try:
            yield from opened.stretch.of_session(
                items, opened.settings.trial_bits, len(self.sources)
            )
        except EmptyStretch as error:
            if not self.in_study:
                raise
            log.warning("%s: %s", printable(self.name), error)
        if practice:
            left_out = f"{practice.total():,} values of practice runs are left out"
            log.info("%s: %s.", printable(self.name), left_out)


def select(
    path: Path, source: str | None, read: ReadOptions, stated: Mapping[str, Any], stretch: Stretch
) -> list[Selection]:
    """Open a file, or each session in a folder. `stated`: the settings that the user gave."""
    try:
        if path.is_dir() and (study := open_study(path, read, stated, stretch)):
            selections = [Selection(name, one, source, True) for name, one in study.items()]
        else:
            opened = open_input(path, read, stated, 0, stretch=stretch)
            selections = [Selection(str(path), opened, source)]
    except CorruptSession:
        session = SessionSeries.of(files_of(path))  # Its data can be saved without its settings.
        settings = Settings(**stated)
        found = stretch.found_in(session, settings.trial_bits)
        opened = SessionInput(session, settings, found, "", read.stated)
        selections = [Selection(str(path), opened, source)]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    names = dict.fromkeys(name for each in selections for name in each.all_names)
    if source is not None and source not in names:
        listed = ", ".join(map(repr, names)) or "none"
        raise InputError(f"{path} has no source {source!r}; it has {listed}.")
    return selections


def _is_data(item: Item) -> bool:
    return isinstance(item[1], Data)


def _with_trials_for_bits(items: Iterator[Item], bits: int) -> Iterator[Item]:
    maker = TrialMaker(bits)
    for name, item in items:
        if isinstance(item, Break):
            maker.cut()
        if isinstance(item, Bits):
            yield name, Trials(maker.update(item.data, item.spare), item.time)
        else:
            yield name, item
