from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streammon.core.notation import counted
from streammon.core.printable import printable
from streammon_drivers.errors import InputError

if TYPE_CHECKING:
    from streammon.recording.verification import NotedHead, Verification

CONVINCING_DIGITS = 32


def verify(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="Sessions, or folders of them.", readable=False),
    ],
    heads: Annotated[
        list[str] | None,
        typer.Option(
            "--head",
            metavar="HEX",
            help="A hash of the session that was noted elsewhere at any time, or its first digits. "
            "May be repeated.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdict as JSON.")] = False,
) -> None:
    """Check a session for damage, edits, removals and reordering.

    Exit status 1 if it finds any, or if the session does not lead to a noted hash. The files of
    a rotated series are checked as one.

    \b
    Example:
      streammon verify session.sqlite --head 914223e1a592178dfd4c0d1709713d03
    """
    from streammon.core.jsonable import to_json
    from streammon.recording.series import series_among, sessions_in
    from streammon.recording.verification import verify_series

    paths = [path for file in files for path in (sessions_in(file) if file.is_dir() else [file])]
    sessions = series_among(dict.fromkeys(paths))
    if heads and len(sessions) > 1:
        raise InputError(
            f"These are {len(sessions)} sessions, and --head is for one: name its files."
        )
    verdicts = [verify_series(session, heads or ()) for session in sessions]
    for verdict in verdicts:
        print(to_json(verdict) if as_json else "\n".join(map(printable, _lines(verdict))))
    raise typer.Exit(0 if all(verdict.ok for verdict in verdicts) else 1)


def _lines(verdict: "Verification") -> list[str]:
    sound = counted(verdict.chunks, "sound chunk")
    if verdict.files:
        sound += f" in {len(verdict.files):,} files from {verdict.files[0].name}"
    lines = [f"{verdict.file}: {'OK' if verdict.ok else 'FAILED'}, {sound}"]
    lines += [f"Damaged: {damage}" for damage in verdict.damage] + verdict.faults
    if verdict.damage and verdict.chunks:
        lines.append("The sound chunks can still be read, with a break at each damaged place.")
    if not (verdict.damage or verdict.faults):
        lines.append(f"Hash: {verdict.head}")
    if verdict.remark:
        lines.append(verdict.remark)
    lines += verdict.copies or []
    if verdict.closed is False:
        lines.append(
            "It is still being recorded, or was never closed: its last part is in "
            f"{verdict.file.name}-wal, which any copy needs too."
        )
    lines += [_about(noted, verdict) for noted in verdict.noted]
    if verdict.ok and not verdict.noted:
        lines.append("To rule out that it was rewritten whole, add --head HASH as noted elsewhere.")
    return lines


def _about(noted: "NotedHead", verdict: "Verification") -> str:
    if noted.chunks is None:
        cause = (
            "the chain cannot be followed past damage"
            if verdict.damage or verdict.faults
            else "the session was cut short or rewritten, or is another one"
        )
        return f"Noted hash {noted.head}: NOT FOUND; {cause}."
    whole = noted.chunks == verdict.chunks and not verdict.damage
    extent = "the whole session" if whole else f"chunks 1 to {noted.chunks}, and nothing later"
    caution = " So few digits could be forged." if len(noted.head) < CONVINCING_DIGITS else ""
    return f"Noted hash {noted.head}: found; it vouches for {extent}.{caution}"
