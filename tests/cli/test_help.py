import pytest


@pytest.mark.parametrize("command", ["watch", "calibrate", "replay", "analyze"])
def test_options_stand_under_headings_with_the_common_ones_first(cli, command):
    text = cli(command, "--help").out
    places = ["Common options:", "--json", "The null hypothesis:", "--alpha ", "Counters:"]
    assert sorted(places, key=text.index) == places
