import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pofbayes
from benchmarks.validation.life import rows as published


def test_published_data_sets(shared):
    assert [row for row in published(shared) if not row.explained] == []


def mle(data, distribution="weibull", **options):
    return pofbayes.fit(data, distribution=distribution, mle_only=True, **options).to_dict()["mle"]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_any_unit_of_time(unit):
    time = unit * np.array([1.2, 1.9, 2.6, 3.3, 4.7, 5, 5])
    found = mle({"time": time, "failed": time < 4.8 * unit})
    assert (found["shape"], found["scale"] / unit) == pytest.approx((1.893865, 4.362351), 1e-5)
    found = mle({"time": time, "failed": time < 4.8 * unit}, "lognormal")
    mu = np.log(found["median"] / unit)
    assert (found["sigma"], mu) == pytest.approx((0.665881, 1.223735), 1e-5)


def test_one_failure_has_a_maximum_unless_it_is_last():
    last = {"time": [4100, 6300, 7700, 8800, 9500], "failed": [0, 0, 0, 0, 1]}
    with pytest.raises(pofbayes.InputError, match="no single finite maximum"):
        mle(last)
    assert mle(last, priors={"shape": 2})["scale"] == pytest.approx(16836.86)
    profile = [mle(last, priors={"shape": shape})["log_likelihood"] for shape in (2, 10, 100, 1000)]
    assert profile == pytest.approx([-10.610, -8.329, -5.554, -3.251], abs=1e-3)
    twin = mle(last | {"failed": [0, 0, 1, 0, 0]})
    assert (twin["shape"], twin["scale"]) == pytest.approx((6.86983, 10422.3), 1e-5)


def test_censored_and_truncated_at_once():
    row = {"entry_time": [1200], "time_lower": [0], "time_upper": [1500]}
    found = mle(row, priors={"shape": 1.5, "scale": 1000})
    assert np.exp(found["log_likelihood"]) == pytest.approx(0.407013, 1e-5)


def test_two_tools_two_intervals():
    """Wald's is on the log and is named. The profile likelihood's ends follow from fixed fits."""
    times = [150, 900, 2600]
    found = mle(times, level=0.95)
    assert (found["shape"], found["scale"]) == pytest.approx((1.053047, 1240.974), 1e-5)
    assert found["intervals"]["scale"] == pytest.approx({"lower": 399.86, "upper": 3851.4}, 1e-4)
    assert found["interval_method"].startswith("two-sided 95 % Wald, on the log")
    for end in (226.13, 6694.7):
        drop = found["log_likelihood"] - mle(times, priors={"scale": end})["log_likelihood"]
        assert 2 * drop == pytest.approx(stats.chi2.ppf(0.95, 1), 1e-4)


def test_early_failures_that_stop_get_a_warning():
    data = {"time": [2, 5, 9, 20, 44, 110, 5000], "failed": [1] * 6 + [0], "count": [1] * 6 + [994]}
    result = pofbayes.fit(data, distribution="weibull", mle_only=True)
    (warning,), found = result.warnings, result.to_dict()["mle"]
    assert "0.6 % of the units (scale 28.04, shape 0.8128)" in warning
    assert "log-likelihood of -63.17 against -69.256" in warning
    assert found["shape"] == pytest.approx(0.171197, 1e-4)
    assert found["scale"] == pytest.approx(4.65e16, 1e-3)


def defective(life, end, **options):
    data = {"time": np.minimum(life, end), "failed": life < end}
    result = pofbayes.fit(data, distribution="weibull", mle_only=True, **options)
    return any("A defective" in each for each in result.warnings)


@pytest.mark.parametrize("priors", [{}, {"shape": 2}])
def test_a_defective_share_shows_though_its_last_failure_is_late(priors):
    weak = stats.weibull_min.ppf((np.arange(60) + 0.5) / 60, 2, scale=100)
    assert defective(np.r_[weak, np.full(540, np.inf)], 1.2 * weak.max(), priors=priors)


def test_a_defective_share_shows_in_read_outs():
    data = {"time_lower": [0, 100, 1000], "time_upper": [100, 200, np.inf], "count": [20, 10, 970]}
    (warning,) = pofbayes.fit(data, distribution="weibull", mle_only=True).warnings
    assert "A defective 3 % of the units fits far better" in warning


def test_heavy_censoring_is_not_taken_for_a_defective_share():
    rng, warned = np.random.default_rng(0), 0
    for shape, units, share in [(0.5, 1000, 0.01), (1, 200, 0.05), (3, 500, 0.1)] * 30:
        warned += defective(rng.weibull(shape, units), stats.weibull_min.ppf(share, shape))
    assert warned <= 2


ROWS = st.lists(st.tuples(st.integers(1, 99), st.booleans(), st.integers(2, 9)), max_size=8)


@given(ROWS, st.randoms(), st.integers(1, 10**6))
def test_row_order_and_splitting_change_nothing_and_survivors_raise_no_risk(rows, random, hours):
    def fitted(rows, **options):
        return mle(dict(zip(("time", "failed", "count"), np.array(rows).T, strict=True)), **options)

    rows = [(20, True, 2), (50, True, 2), *rows]
    split = [(time, failed, n) for time, failed, count in rows for n in (1, count - 1)]
    random.shuffle(split)
    assert fitted(split) == fitted(rows)
    known = {"priors": {"shape": 1.5}, "at": 30}
    assert fitted([*rows, (hours, False, 1)], **known)["p_fail"] <= fitted(rows, **known)["p_fail"]


def test_every_bad_row_is_named(command, write):
    text = "time,time_lower,time_upper,failed\n-5,,,1\n,9,3,\n7,,,maybe\n"
    outcome = command("fit", write("bad.csv", text))
    assert outcome.status == 2
    assert all(f"row {n}" in outcome.err for n in (2, 3, 4))


@pytest.mark.sampling
def test_no_failures_with_a_known_shape_gives_the_weibayes_bound():
    data = {"time": [3000], "failed": [0], "count": [12]}
    result = pofbayes.fit(data, distribution="weibull", priors={"shape": 2}, level=0.8).to_dict()
    assert result["mle"] is None
    assert result["posterior"]["scale"]["lower"] == pytest.approx(6848.63, 0.04)


@pytest.mark.sampling
def test_a_known_shape_with_two_failures_counts_them(command):
    data = {"time": [1200, 2500, 3000], "failed": [1, 1, 0], "count": [1, 1, 10]}
    result = pofbayes.fit(data, distribution="weibull", priors={"shape": 2}, level=0.8).to_dict()
    assert result["mle"]["scale"] == pytest.approx(6988.92)
    # The default prior is nearly flat in the logarithm, which gives 2r degrees of freedom.
    squares = 1200**2 + 2500**2 + 10 * 3000**2
    exact = np.sqrt(2 * squares / stats.chi2.ppf(0.9, 4))
    assert result["posterior"]["scale"]["lower"] == pytest.approx(exact, 0.04)
    # The classical bound, with 2r + 2, is that of a constant rate in the square of the time.
    plan = command(
        "plan", "--max-fit", 1e9 / 4284.25**2, "--confidence", 0.9, "--failures", 2, "--json"
    )
    assert plan.json["unit_hours"] == pytest.approx(squares, 1e-5)


@pytest.mark.sampling
def test_no_failures_at_a_constant_rate_give_the_classical_bounds():
    data = {"time": [1000], "failed": [0], "count": [45]}
    result = pofbayes.fit(data, distribution="weibull", priors={"shape": 1}, at=1000, level=0.8)
    rates_fit = 1e9 / result.draws["scale"].to_numpy()
    assert np.quantile(rates_fit, [0.6, 0.9]) == pytest.approx([20362.0, 51168.6], 0.08)
    assert result.to_dict()["p_fail"]["upper"] == pytest.approx(0.0498815, 0.08)
    assert result.parameters.loc["scale"].isna()["mean"]
    assert "report.html" in result._files()
    assert any("only bound it from below" in each for each in result.warnings)


@pytest.mark.sampling
def test_a_degradation_fit_is_a_finding(tmp_path, run_study):
    rate = 2e-3 * np.exp(0.25 * stats.norm.ppf((np.arange(20) + 0.5) / 20))
    unit, time = np.repeat(np.arange(20), 5), np.tile(np.arange(5) * 500.0, 20)
    value = rate[unit] * time + np.random.default_rng(0).normal(0, 0.03, 100) * (time > 0)
    data = {"unit": unit, "time": time, "value": value}
    result = pofbayes.fit(data, degradation="linear", threshold=10, at=4500, draws=2500)
    result.save(tmp_path / "drift")
    risk = result.to_dict()["p_fail"]["mean"]
    assert risk == pytest.approx(stats.norm.cdf(np.log(0.9) / 0.25), abs=0.03)
    study = (
        'format = 1\n[mission]\nhours = 4500\n[findings.a]\nmodel = "degradation"\ndata = "drift"\n'
    )
    assert run_study(study)["findings"]["a"]["p_fail"]["mean"] == pytest.approx(risk, 0.01)
    flown = run_study(study + 'unit = "0"\n')["findings"]["a"]["remaining_hours"]
    assert flown["median"] == pytest.approx(10 / rate[0] - 2000, 0.05)
