"""SQLite files with one table of data, such as GeigerLog's, written out as a table of text."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing

from streammon.core.platforms import database_uri
from streammon.formats.datafile import DataFile, quote
from streammon.formats.text import TextFile, as_line, in_batches

SQLITE_MAGIC = b"SQLite format 3\0"


def database_text(file: DataFile) -> TextFile:
    """The table called data, or the only one. GeigerLog's Julian days become its CSV's stamps."""
    if file.zipped:
        raise file.error("this is a gzipped session or database; unpack it with gunzip.")
    stored = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
    tables = [str(name) for (name,) in _rows(file, f"{stored} AND name NOT LIKE 'sqlite%'")]
    chosen = [name for name in tables if name.lower() == "data"] or tables
    if len(chosen) != 1:
        raise file.error(
            f"this is a database with the tables {', '.join(map(quote, tables[:8])) or '(none)'}; "
            "export the one with the data as CSV."
        )
    table = _identifier(chosen[0])
    if not next(_rows(file, f"SELECT 1 FROM {table} LIMIT 1"), None):
        raise file.error(f"the database's table {quote(chosen[0])} is empty. Is it the right file?")
    names = [str(row[1]) for row in _rows(file, f"PRAGMA table_info({table})")]
    columns = list(map(_identifier, names))
    if [name.lower() for name in names[:2]] == ["dindex", "julianday"]:
        names[:2] = "# Index", "DateTime"
        columns[1] = f"strftime('%Y-%m-%d %H:%M:%f', {columns[1]})"

    def lines() -> Iterator[str]:
        yield as_line(names)
        for row in _rows(file, f"SELECT {', '.join(columns)} FROM {table}"):
            yield as_line("" if cell is None else str(cell) for cell in row)

    file.skipped.place = "row"
    if len(tables) > 1 and names[0] != "# Index":
        file.note(f"tables left out: {', '.join(quote(t) for t in tables[:8] if t != chosen[0])}")
    return TextFile(file, lambda: in_batches(lines()), f"from the table {quote(chosen[0])}", 0)


def _identifier(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def _rows(file: DataFile, query: str) -> Iterator[tuple[object, ...]]:
    address = database_uri(file.path, "mode=ro")
    try:
        with closing(sqlite3.connect(address, uri=True, check_same_thread=False)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 1 << 20)
            yield from database.execute(query)
    except (sqlite3.Error, ValueError, MemoryError) as error:
        raise file.error(
            f"the database cannot be read ({quote(str(error))}); close the program that writes it, "
            "and copy it again."
        ) from error
