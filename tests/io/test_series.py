import pytest

from pofbayes.core.errors import InputError
from pofbayes.io.files import Source
from pofbayes.io.telemetry import read_series


def read(text, **keys):
    return read_series(Source("t.csv", text.encode()), "temperature_c", **keys)


@pytest.mark.parametrize("clock", ["00:99", "00:10:75", "9" * 400 + ":00"])
def test_a_clock_that_no_day_has_is_refused(clock):
    with pytest.raises(InputError, match="row 3"):
        read(f"time,temperature_c\n00:00,1\n{clock},2\n")


def test_a_comma_that_may_part_thousands_is_told():
    doubtful = read('time (s),temperature_c\n0,1\n"1,800",2\n')
    assert doubtful.hours[1] == pytest.approx(1.8 / 3600)
    assert "1,800 was taken as a decimal" in doubtful.warnings[0]
    assert not read("time (s);temperature_c\n0,5;1\n1,800;2\n").warnings


def test_a_time_unit_against_the_header_is_told():
    text = "time (min),temperature_c\n0,1\n30,2\n"
    assert "'time (min)' was read in h" in read(text, time_unit="h").warnings[0]
    assert not read(text, time_unit="minutes").warnings
