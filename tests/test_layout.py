"""What `lint-imports` cannot see. It checks the layers, and that there are no import circles."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def test_the_packages_root_holds_no_helpers():
    assert {path.stem for path in (ROOT / "streammon").glob("*.py")} == {"__init__", "__main__"}


@pytest.mark.parametrize(
    ("folder", "foreign"),
    [("tests", "benchmarks"), ("benchmarks", "tests"), ("testbed", "tests|benchmarks")],
)
def test_tests_and_benchmarks_share_only_the_testbed(folder, foreign):
    importing = re.compile(rf"^\s*(from|import) ({foreign})\b", re.MULTILINE)
    files = (ROOT / folder).rglob("*.py")
    assert not [path for path in files if importing.search(path.read_text(encoding="utf-8"))]
