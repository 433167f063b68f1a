import numpy as np
import pytest

import pofbayes

TIMES = [10, 20, 35, 50, 80]


def fit(columns, **options):
    data = {"time": TIMES} | columns
    return pofbayes.fit(data, distribution="weibull", mle_only=True, **options).to_dict()


def test_a_survivor_may_be_marked_among_the_modes():
    result = fit({"mode": ["leak", "leak", "Censored", "suspended", "leak"]})
    assert result["mle"] == fit({"failed": [1, 1, 0, 0, 1]})["mle"]
    assert result["warnings"] == []
    with pytest.raises(pofbayes.InputError, match=r"row 4.*contradicts"):
        fit({"mode": ["leak", "leak", "Censored", "leak", "leak"], "failed": 1})


@pytest.mark.parametrize("header", ["n", "entry", "oven", "cycles", "survived"])
def test_numbers_that_are_not_read_are_named(header):
    (warning,) = fit({"failed": 1, header: [1, 2, 1, 1, 30]})["warnings"]
    assert repr(header) in warning


def test_names_and_notes_need_no_warning():
    assert fit({"failed": 1, "Serial": range(5), "notes": list("abcde")})["warnings"] == []


def test_hours_under_a_law_of_cycles():
    data = {"hours": TIMES, "delta_t_c": [100, 100, 100, 50, 50]}
    result = pofbayes.fit(data, distribution="weibull", law="coffin_manson", mle_only=True)
    assert any("coffin_manson counts cycles" in each for each in result.warnings)


def test_a_masked_time_is_blank():
    with pytest.raises(pofbayes.InputError, match=r"row 4.*no time"):
        fit({"time": np.ma.array(TIMES, mask=[0, 0, 1, 0, 0])})


@pytest.mark.parametrize("unit", [1e-7, 1e10])
def test_nearly_all_censored_at_any_size(unit):
    columns = {"time": unit * np.array(TIMES), "failed": [1, 1, 1, 1, 0], "count": [1] * 4 + [4e4]}
    # As the failures become rare, the shape tends to this.
    assert fit(columns)["mle"]["shape"] == pytest.approx(
        1 / np.log(80 / np.array(TIMES[:4])).mean(), 1e-3
    )


def test_a_count_beyond_any_fleet_is_refused():
    with pytest.raises(pofbayes.InputError, match=r"row 3.*more than any fleet"):
        fit({"count": [1, 1e30, 1, 1, 1]})
