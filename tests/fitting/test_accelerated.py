import numpy as np
import pytest
from scipy import stats

import pofbayes

LEVELS_C = np.array([80.0, 110.0, 140.0])
ARRHENIUS = 1e5 * np.exp(0.7 / 8.617333262e-5 * (1 / (LEVELS_C + 273.15) - 1 / 313.15))


def oven(scales=ARRHENIUS, shapes=(2, 2, 2), units=20):
    """Lives at even quantiles, so that each level shows its true scale and shape."""
    shares = (np.arange(units) + 0.5) / units
    time = stats.weibull_min.ppf(shares, np.array(shapes)[:, None], scale=scales[:, None])
    return {"time": time.ravel(), "temperature_c": np.repeat(LEVELS_C, units)}


def fit(data, **options):
    usual = {"distribution": "weibull", "law": "arrhenius", "use": {"temperature_c": 40}}
    return pofbayes.fit(data, mle_only=True, **usual | options)


def test_a_sound_test_has_no_warning():
    result = fit(oven())
    assert result.warnings == []
    assert result.to_dict()["mle"]["ea_ev"] == pytest.approx(0.7)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "gamma", "loglogistic"])
def test_a_shape_that_differs_between_levels(distribution):
    warning = fit(oven(shapes=(4, 4, 1)), distribution=distribution).warnings[0]
    assert "differs between stress levels" in warning
    assert "temperature_c = 140" in warning


def test_a_fixed_shape_is_still_checked_between_levels():
    assert "differs between" in fit(oven(shapes=(4, 4, 1)), priors={"shape": 2}).warnings[0]


def test_lives_that_leave_the_law():
    (warning,) = fit(oven(scales=ARRHENIUS * [1, 1, 0.2])).warnings
    assert "do not follow the arrhenius law" in warning


def test_a_stated_constant_that_the_data_deny():
    (warning,) = fit(oven(), priors={"ea_ev": 1.1}).warnings
    assert "do not follow the arrhenius law" in warning


def test_survivors_that_deny_the_law():
    """The mildest level should have failed long ago, though it has no failure to fit."""
    data = oven()
    mild = data["temperature_c"] == 80
    data |= {"time": np.where(mild, 10 * ARRHENIUS[0], data["time"]), "failed": ~mild}
    assert any("do not follow the arrhenius law" in each for each in fit(data).warnings)


def test_life_that_rises_with_stress():
    assert any("ea_ev is negative" in each for each in fit(oven(scales=ARRHENIUS[::-1])).warnings)


def test_warnings_are_rare_when_the_model_holds():
    rng, warned = np.random.default_rng(0), 0
    for _ in range(60):
        time = np.repeat(ARRHENIUS, 8) * rng.weibull(2, 24)
        warned += bool(fit({"time": time, "temperature_c": np.repeat(LEVELS_C, 8)}).warnings)
    assert warned <= 8


def test_one_level_needs_its_constant():
    data = {name: values[:20] for name, values in oven().items()}
    with pytest.raises(pofbayes.InputError, match="ea_ev cannot be estimated"):
        fit(data)
    assert fit(data, priors={"ea_ev": 0.7}).to_dict()["mle"]["scale"] == pytest.approx(1e5, 0.01)


HOT = {"time": [620, 910, 1300, 1750], "temperature_c": [125] * 4}


@pytest.mark.parametrize(("ea_ev", "scale"), [(0.4, 15485), (0.7, 99988), (1.0, 645651)])
def test_one_level_fits_any_activation_energy_equally_well(ea_ev, scale):
    plain = fit(HOT["time"], law=None, use=None).to_dict()["mle"]
    assert (plain["shape"], plain["scale"]) == pytest.approx((2.994861, 1287.753), 1e-6)
    found = fit(HOT, use={"temperature_c": 55}, priors={"ea_ev": ea_ev}).to_dict()["mle"]
    assert found["scale"] == pytest.approx(scale, 1e-4)
    assert found["log_likelihood"] == pytest.approx(plain["log_likelihood"])


def test_two_levels_reach_the_very_peak():
    data = {"time": [*HOT["time"], 160, 240, 330, 470], "temperature_c": [125] * 4 + [150] * 4}
    found = fit(data, use={"temperature_c": 55}).to_dict()["mle"]
    right = {"ea_ev": 0.773098, "shape": 2.928852, "scale": 157015, "log_likelihood": -54.32075}
    assert {key: found[key] for key in right} == pytest.approx(right, 1e-5)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("bearing_cage", {}, {"shape": 2.0353, "scale": 11792, "log_likelihood": -76.437}),
        ("ic_device_2", {"distribution": "lognormal", "law": "arrhenius"}, {"ea_ev": 0.82653}),
        ("motorettes", {"law": "arrhenius"}, {"ea_ev": 0.83794, "shape": 3.0727}),
        ("insulating_fluid", {"law": "inverse_power"}, {"exponent": 17.870, "shape": 0.83383}),
        (
            "glass_capacitors",
            {"law": "prokopowicz_vaskas"},
            {"ea_ev": 0.53571, "exponent": 1.6233, "shape": 2.8138, "log_likelihood": -243.63},
        ),
        (
            "tantalum_capacitors",
            {"law": "arrhenius+inverse_power"},
            {"ea_ev": 0.32610, "exponent": 20.094, "log_likelihood": -539.63},
        ),
    ],
)
def test_whole_published_sets_against_an_independent_fit(shared, name, options, expected):
    path = shared / "reference" / "datasets" / f"{name}.csv"
    found = fit(path, **{"law": None, "use": None} | options).to_dict()["mle"]
    assert {key: found[key] for key in expected} == pytest.approx(expected, 1e-4)
