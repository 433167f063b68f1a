"""Plans that take credit for a study, against the conjugate closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

STUDY = """
mission = { years = 5, environment = "GB" }
evidence.ledger = "ledger.csv"
priors.source_error_factor = 1
cards.board.bom = "bom.csv"
findings.unit = { model = "rate", fit = 400, cov = 0.5, temperature_c = 55 }
findings.valve = { model = "demand", p = { dist = "beta", alpha = 1, beta = 40 }, demands = 3 }
findings.fixed = { model = "demand", p = 0.5, demands = 1 }
findings.other = { model = "probability", p = 0.5 }
"""
SHAPE, HOURS = 5, 1.2e7


@pytest.fixture
def plan(command, write):
    write("ledger.csv", "target,hours,failures,demands\nunit,2e6,1,\nvalve,,0,20\n")
    write("bom.csv", "reference,part_number,quantity,fit,cov\nU1 U2,ADC1,2,100,0.5\n")
    write("study.toml", STUDY)
    return lambda target, *args: command("plan", "study.toml", "--target", target, *args)


def needed(max_fit, failures=0, shape=SHAPE, hours=HOURS):
    return stats.gamma.ppf(0.9, shape + failures) / (max_fit * 1e-9) - hours


@pytest.mark.parametrize(("max_fit", "failures"), [(500, 0), (300, 0), (300, 3), (2, 0), (20, 30)])
def test_unit_hours_match_the_gamma_posterior_however_far_the_claim(plan, max_fit, failures):
    found = plan("unit", "--max-fit", max_fit, "--failures", failures, "--json").json
    hours = needed(max_fit, failures)
    assert found["unit_hours"] == pytest.approx(hours, rel=0.01)
    p_pass = stats.nbinom.cdf(failures, SHAPE, HOURS / (HOURS + hours))
    assert found["p_pass"] == pytest.approx(p_pass, rel=0.03, abs=1e-4)
    today = stats.gamma.cdf(max_fit * 1e-9 * HOURS, SHAPE)
    assert found["p_claim_today"] == pytest.approx(today, abs=0.003)
    plain = stats.chi2.ppf(0.9, 2 * failures + 2) / (2e-9 * max_fit)
    assert found["classical"]["unit_hours"] == pytest.approx(plain)


def test_a_claim_that_is_already_shown_needs_no_test(plan):
    assert plan("unit", "--max-fit", 2000, "--units", 5, "--json").json["hours"] == 0
    assert "No more testing is needed" in plan("unit", "--max-fit", 2000, "--hours", 10).out


def test_a_hot_test_is_shorter_by_the_studys_own_acceleration(plan):
    found = plan("unit", "--max-fit", 300, "--test-temperature-c", 125, "--units", 77, "--json")
    assert found.json["hours"] == pytest.approx(needed(300) / 77.65 / 77, rel=0.01)


@pytest.mark.parametrize(("target", "parts"), [("board", 2), ("ADC1", 1)])
def test_a_card_and_a_part_number(plan, target, parts):
    found = plan(target, "--max-fit", 50, "--json").json
    assert found["unit_hours"] == pytest.approx(needed(50, 0, 4, 4e7 / parts), rel=0.015)


def test_a_reliability_is_over_the_mission(plan):
    found = plan("unit", "--reliability", 0.99, "--json").json
    assert found["unit_hours"] == pytest.approx(needed(229.3027), rel=0.01)


@pytest.mark.parametrize(("reliability", "failures"), [(0.99, 0), (0.99, 2), (0.99999, 0)])
def test_demands_match_the_beta_posterior(plan, reliability, failures):
    found = plan("valve", "--reliability", reliability, "--failures", failures, "--json").json
    sure = stats.beta.cdf(1 - reliability, 1 + failures, 60 + found["units"] - failures)
    assert sure == pytest.approx(0.9, abs=0.003)
    passes = stats.betabinom.cdf(failures, found["units"], 1, 60)
    assert found["p_pass"] == pytest.approx(passes, rel=0.02, abs=1e-4)


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["unt", "--max-fit", 1], "Did you mean 'unit'"),
        (["other", "--max-fit", 1], "'other' is not a card"),
        (["valve", "--max-fit", 1], "fails on demand"),
        (["fixed", "--reliability", 0.9], "Give it a distribution"),
        (["unit", "--max-fit", 1, "--ea-ev", 0.7], "a study supplies"),
    ],
)
def test_a_plan_that_does_not_fit_the_study_is_refused(plan, args, words):
    outcome = plan(*args)
    assert outcome.status == 2
    assert words in outcome.err


def test_a_ground_test_leaves_the_source_factor_to_be_outweighed(plan, write):
    write("study.toml", STUDY.replace("source_error_factor = 1", "source_error_factor = 5"))
    found = plan("ADC1", "--max-fit", 3, "--test-temperature-c", 30, "--json").json
    sigma = math.log(5) / 1.6448536
    source = stats.lognorm.ppf((np.arange(10_000) + 0.5) / 10_000, sigma) / math.exp(sigma**2 / 2)
    sure = stats.gamma.cdf(3e-9 / source * (4e7 + found["unit_hours"]), 4).mean()
    assert sure == pytest.approx(0.9, abs=0.006)


def test_hours_survived_count_as_evidence(command, write):
    unit = 'findings.unit = { model = "rate", fit = 20000, cov = 1 }'
    write("study.toml", f"mission = {{ hours = 9e4, survived_hours = 5e4 }}\n{unit}")
    found = command("plan", "study.toml", "--max-fit", "10000", "--json").json
    assert found["unit_hours"] == pytest.approx(needed(10000, shape=1, hours=1e5), rel=0.01)


def test_a_plan_warns_of_a_card_whose_evidence_conflicts_with_its_prior(plan, write):
    write("ledger.csv", "target,hours,failures\nboard,1e5,4\n")
    warnings = plan("board", "--max-fit", 400, "--json").json["warnings"]
    assert any("board" in each and "conflict" in each for each in warnings)
