"""Lists the files to analyse, from the files and folders that a user names."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from streammon.batch.results import FIGURE_COLUMNS, TIDY_COLUMNS
from streammon.recording.names import SET_ASIDE, is_rescued, named_after
from streammon_drivers.errors import InputError

MAX_FILES = 100_000
_NOT_DATA = (".html", ".json", ".md", ".pdf", ".png", ".svg", ".toml", SET_ASIDE)
_SQLITE_COMPANION = re.compile(r"-(wal(\.\d+)?|shm|journal)$")

log = logging.getLogger(__name__)


def files_in(paths: Iterable[Path], but: Iterable[Path] = ()) -> list[Path]:
    """List the files, searching folders in depth. A file that is named twice counts once."""
    excluded = {path.resolve() for path in but}
    files: dict[Path, Path] = {}
    for path in paths:
        for file in _search(path, excluded) if path.is_dir() else [path]:
            if file.resolve() in files:
                log.warning("%s is named twice, and analysed once.", file)
            files.setdefault(file.resolve(), file)
            if len(files) > MAX_FILES:
                raise InputError(f"One analysis takes at most {MAX_FILES:,} files; split them.")
    return list(files.values())


def prefixes(files: Sequence[Path]) -> list[str]:
    """For each file, its folder if another file's cases could otherwise have the same names."""
    stems = Counter(_stem(file) for file in files)
    folders = Counter((file.parent, _stem(file)) for file in files)
    return [
        f"{file.parent}/" if stems[_stem(file)] > folders[file.parent, _stem(file)] else ""
        for file in files
    ]


def _stem(file: Path) -> str:
    return file.name.split(".")[0]


def _is_result(path: Path) -> bool:
    """Whether it is the tidy table of an earlier analysis, or the data of one of its figures."""
    with suppress(OSError):  # its reader will say why
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(200)
            return any(",".join(each).encode() in start for each in (TIDY_COLUMNS, FIGURE_COLUMNS))
    return False


def _was_emptied(path: Path) -> bool:
    with suppress(OSError):
        return not path.stat().st_size and any(map(is_rescued, named_after(path)))
    return False


def _search(folder: Path, excluded: set[Path]) -> Iterator[Path]:
    found = passed = 0
    for path in sorted(folder.rglob("*")):
        hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        if hidden or path.is_dir() or _SQLITE_COMPANION.search(path.name):
            continue
        if path.suffix.lower() in _NOT_DATA or path.resolve() in excluded or _is_result(path):
            passed += 1
        elif _was_emptied(path):
            log.warning("%s is empty, and its recording went on in a rescued file.", path)
        else:
            found += 1
            yield path
    if not found:
        raise InputError(f"The folder {folder} holds no data files.")
    if passed:
        log.info("%s: passed over %d reports, plans or other files without data.", folder, passed)
