import json
import shutil

import numpy as np
import pytest

from streammon.recording.session import Session, is_session
from streammon.recording.verification import verify_session
from streammon.recording.writer import SessionWriter
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Break, Source, Trials
from tests.recording.sessions import (
    EVERY_KIND,
    GENERATOR,
    SETTINGS,
    comparable,
    record,
    reseal,
    sql,
    trials,
    values,
)

PAGE = 4096
READINGS = 1000


@pytest.fixture
def small(tmp_path):
    """Chunk 1 is the settings, 2 and 3 the sources; then a's trial n is chunk 4 + 2n."""
    data = [(name, trials(n)) for n in range(5) for name in "ab"]
    return record(tmp_path / "s.sqlite", [("a", GENERATOR), ("b", GENERATOR), *data])


@pytest.fixture
def large(tmp_path):
    data = [(name, trials(*[n] * 40)) for n in range(READINGS) for name in "ab"]
    return record(tmp_path / "s.sqlite", [("a", GENERATOR), ("b", GENERATOR), *data])


def story(path, source, **options):
    """A source's trials, with | for a break."""
    return "".join(
        "|" if isinstance(item, Break) else str(item.values[0])
        for name, item in Session(path).items(**options)
        if name in (source, "") and not isinstance(item, Source)
    )


PAYLOAD_OF_4 = "(SELECT payload FROM chunks WHERE number = 4)"
EDITS = {
    f"UPDATE chunks SET payload = {PAYLOAD_OF_4} WHERE number = 8": ("01|34", "01234"),
    "UPDATE chunks SET payload = 'text' WHERE number = 8": ("01|34", "01234"),
    "UPDATE chunks SET source = 'b' WHERE number = 8": ("01|34", "01|234"),
    "UPDATE chunks SET kind = 4 WHERE number = 8": ("01|34", "01|234"),
    "UPDATE chunks SET kind = 'x', checksum = 5 WHERE number = 8": ("01|34", "01|234"),
    "UPDATE chunks SET number = 99 WHERE number = 8": ("01|34", "01|234"),
    "DELETE FROM chunks WHERE number = 8": ("01|34", "01|234"),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_chunk_is_named_and_becomes_a_break(small, edit):
    sql(small, edit)
    verdict = verify_session(small)
    assert not verdict.ok
    assert (verdict.damage[0].first, verdict.damage[0].last) == (8, 8)
    assert (story(small, "a"), story(small, "b")) == EDITS[edit]
    session = Session(small)
    assert session.damage == verdict.damage
    assert sum(isinstance(item, Break) for _, item in session.items("a")) == 1


def test_reordering_is_found(small):
    for old, new in ((6, 0), (10, 6), (0, 10)):
        sql(small, "UPDATE chunks SET number = ? WHERE number = ?", new, old)
    assert [damage.first for damage in verify_session(small).damage] == [6, 10]
    assert story(small, "a") == "0|2|4"


@pytest.mark.parametrize(
    "edit",
    [
        "DELETE FROM chunks WHERE number > 10",
        "DELETE FROM chunks",
        "DELETE FROM tip",
        "DROP TABLE chunks",
        "UPDATE tip SET chunks = 10",
        "UPDATE tip SET chunks = 9223372036854775807",
        "UPDATE tip SET head = zeroblob(32)",
        "INSERT INTO chunks SELECT 17, source, kind, checksum, payload FROM chunks LIMIT 1",
        "INSERT INTO chunks SELECT 0, source, kind, checksum, payload FROM chunks LIMIT 1",
        "CREATE INDEX shortcut ON chunks (kind)",
    ],
)
def test_other_edits_are_found(small, edit):
    sql(small, edit)
    assert not verify_session(small).ok


def test_any_changed_byte_of_any_chunk_is_found(tmp_path):
    path = record(tmp_path / "s", EVERY_KIND)
    image, rng = path.read_bytes(), np.random.default_rng(1)
    for number, payload in sql(path, "SELECT number, payload FROM chunks"):
        for place in (0, rng.integers(len(payload)), len(payload) - 1):
            edited = bytearray(payload)
            edited[place] ^= 1
            path.write_bytes(image)
            sql(path, "UPDATE chunks SET payload = ? WHERE number = ?", edited, number)
            assert [damage.first for damage in verify_session(path).damage] == [number]


@pytest.mark.parametrize(
    "edit",
    [
        f"UPDATE chunks SET payload = {PAYLOAD_OF_4} WHERE number = 8",
        "DELETE FROM chunks WHERE number > 10",
    ],
)
def test_only_a_noted_head_exposes_a_thorough_forger(small, edit):
    head = Session(small).head
    sql(small, edit)
    reseal(small, keep_tip=True)
    assert not verify_session(small).ok
    reseal(small)
    assert verify_session(small).ok
    assert not verify_session(small, [head]).ok


def test_spare_copies_stand_in_for_settings_and_sources(small):
    sql(small, "DELETE FROM chunks WHERE number <= 3")
    session = Session(small)
    assert session.settings == SETTINGS
    items = [item for item in session.items("b") if not isinstance(item[1], Break)]
    assert comparable(items[:2]) == comparable([("b", GENERATOR), ("b", trials(0))])
    sql(small, "DELETE FROM chunks WHERE kind > 8")
    with pytest.raises(InputError, match=r"settings .* are damaged"):
        _ = Session(small).settings
    assert story(small, "a") == "||"


def test_a_session_with_a_damaged_end_is_not_resumed(small):
    sql(small, "DELETE FROM chunks WHERE number = (SELECT max(number) FROM chunks)")
    with pytest.raises(InputError, match="cannot be continued"):
        SessionWriter.resume(small)


def surviving(path):
    """The numbers of a's readings, having checked that each is right and each gap is a break."""
    numbers, broken = [], False
    for name, item in Session(path).items():
        broken |= name in ("a", "") and isinstance(item, Break)
        if name == "a" and isinstance(item, Trials):
            number = int(item.values[0])
            assert item.values.tolist() == [number] * 40
            expected = numbers[-1] + 1 if numbers else 0
            assert number == expected or (broken and number > expected)
            numbers.append(number)
            broken = False
    assert broken or numbers[-1] == READINGS - 1
    return numbers


@pytest.mark.parametrize("filling", ["zeros", "noise", "scattered noise"])
def test_a_ruined_page_costs_only_its_own_chunks(large, filling):
    image, rng = large.read_bytes(), np.random.default_rng(2)
    for page in (1, 4, 5, 20, len(image) // PAGE - 1):  # the tip, and leaves from first to last
        ruined = np.frombuffer(image, np.uint8).copy()
        places = rng.integers(PAGE, size=200) if filling == "scattered noise" else np.arange(PAGE)
        ruined[page * PAGE + places] = rng.integers(
            1 if filling == "zeros" else 256, size=len(places)
        )
        large.write_bytes(ruined)
        assert len(surviving(large)) >= READINGS - 30
        assert list(Session(large).sources) == ["a", "b"]
        assert not verify_session(large).ok


def test_a_truncated_file_gives_what_is_left(large):
    image = large.read_bytes()
    large.write_bytes(image[: len(image) // 2 + 100])
    assert 0.4 * READINGS < len(surviving(large)) < 0.6 * READINGS
    assert Session(large).settings == SETTINGS
    assert not verify_session(large).ok
    for size in (72, 100, 3000, PAGE, 2 * PAGE + 1):
        large.write_bytes(image[:size])
        assert is_session(large) and not verify_session(large).ok


def test_random_damage_never_gives_wrong_data_or_a_traceback(tmp_path):
    data = [(name, trials(*[n] * 40)) for n in range(50) for name in "ab"]
    path = record(tmp_path / "s", [("a", GENERATOR), ("b", GENERATOR), *data])
    image, whole = path.read_bytes(), values(data, "a")
    rng = np.random.default_rng(3)
    for _ in range(40):
        ruined = np.frombuffer(image, np.uint8).copy()
        places = rng.integers(len(image) // PAGE) * PAGE + rng.integers(120, size=2)
        ruined[places] = rng.integers(256, size=2)
        path.write_bytes(ruined)
        try:
            ok, read = verify_session(path).ok, values(Session(path).items(), "a")
        except InputError:
            continue
        assert read == whole or (not ok and read == [n for n in whole if n in set(read)])


def test_the_command(small, streammon):
    head = Session(small).head
    assert "the whole session" in streammon("verify", small, "--head", head[:12].upper()).stdout
    assert "NOT FOUND" in streammon("verify", small, "--head", "0" * 64, status=1).stdout
    assert "not a session's hash" in streammon("verify", small, "--head", "abc", status=2).stderr
    copy = shutil.copy(small, small.with_name("copy"))
    sql(copy, "UPDATE chunks SET payload = x'00' WHERE number = 8")
    assert "chunk 8 (trials of 'a'): altered" in streammon("verify", copy, status=1).stdout
    verdict = json.loads(streammon("verify", copy, "--json", status=1).stdout)
    assert (verdict["ok"], verdict["head"], verdict["damage"][0]["source"]) == (False, head, "a")


@pytest.mark.parametrize(("size", "shares"), [(1500, (0.002, 0.05)), (30_000, (0.03, 0.2))])
def test_a_long_session_cut_short_gives_every_chunk_that_is_left(tmp_path, size, shares):
    """Its table has inner pages, and those that lead to its start lie in the part that is lost."""
    readings = [Trials(np.full(size, n % 256, np.uint16), n) for n in range(30_000_000 // size)]
    data = [("ab"[n % 2], reading) for n, reading in enumerate(readings)]
    path = record(tmp_path / "s", [("a", GENERATOR), ("b", GENERATOR), *data])
    image = path.read_bytes()
    for share in shares:
        left = image[: int(share * len(image)) // PAGE * PAGE]
        path.write_bytes(left)
        items = [item for _, item in Session(path).items() if not isinstance(item, Source)]
        kept = [item for item in items if isinstance(item, Trials)]
        assert [item.time for item in kept] == list(range(len(kept)))
        assert all((item.values == item.time % 256).all() for item in kept)
        assert len(kept) >= (len(left) - 6 * PAGE) * len(readings) / len(image) * 0.99 - 2
        assert isinstance(items[-1], Break)
        assert Session(path).settings == SETTINGS and not verify_session(path).ok
