import pytest

from streammon.formats.options import ReadOptions
from streammon.formats.reader import read_file
from streammon_drivers.errors import InputError


@pytest.fixture
def read(tmp_path):
    """`read(content, kind, name=…, **options)`: save bytes, text or lines, and read the file."""

    def save_and_read(content, kind=None, name="data.csv", **options):
        if not isinstance(content, bytes | str):
            content = "".join(f"{line}\n" for line in content)
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, ReadOptions(kind, **options))

    return save_and_read


@pytest.fixture
def refusal(read):
    """The same, for a file that must be refused: the message, which names the file."""

    def message(content, kind=None, name="data.csv", **options):
        with pytest.raises(InputError, match=name) as raised:
            for series in read(content, kind, name, **options).series:
                list(getattr(series, "readings", list)())
        return str(raised.value)

    return message
