"""Inputs on which users of other tools met wrong answers, with the right ones.

The traps of life data, acceleration and rainflow counting are tested with those topics.
"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pofbayes
from pofbayes.chain.build import build
from pofbayes.chain.prepare import prepare
from pofbayes.study.options import Options


def solve(events, gates):
    findings = {name: {"model": "probability", "p": p} for name, p in events.items()}
    gates = {name: {"type": kind, "inputs": list(inputs)} for name, (kind, inputs) in gates.items()}
    tables = {"mission": {"years": 1, "top": "top"}, "findings": findings, "gates": gates}
    return pofbayes.run(pofbayes.Study.from_tables(tables), draws=100).to_dict()["gates"]["top"]


def test_an_or_of_tiny_probabilities_keeps_its_digits():
    top = solve(dict.fromkeys("abc", 1e-17), {"top": ("or", "abc")})
    assert top["p_fail"]["mean"] == pytest.approx(3e-17, rel=1e-9, abs=0)


def test_an_infinite_risk_reduction_worth_ranks_first_and_is_never_zero():
    top = solve({"a": 0.1, "b": 0.2, "x": 0.05}, {"g": ("or", "ab"), "top": ("and", "gx")})
    assert top["p_fail"]["mean"] == pytest.approx(0.014)
    (first, x), a = next(iter(top["importance"].items())), top["importance"]["a"]
    assert (first, x["rrw"]) == ("x", None)
    assert (a["rrw"], a["raw"]) == pytest.approx((1.4, 3.571429))


def test_fussell_vesely_is_the_measure_that_the_manual_defines():
    gates = {"g": ("or", "sa"), "h": ("or", "sb"), "top": ("and", "gh")}
    top = solve({"s": 0.01, "a": 0.02, "b": 0.03}, gates)
    a = top["importance"]["a"]
    assert (a["fussell_vesely"], a["birnbaum"]) == pytest.approx((0.0560695, 0.0297))
    # The other measures that go by that name follow from the result.
    (cut,) = (each["p_fail"] for each in top["cut_sets"] if "a" in each["events"])
    assert cut / top["p_fail"]["mean"] == pytest.approx(0.0566358)
    assert 0.02 * a["raw"] == pytest.approx(0.0749481)


@pytest.mark.parametrize(
    ("model", "factors", "by_size", "p_fail"),
    [
        ("alpha-factor", (0.95, 0.04, 0.01), (8.962264e-4, 3.773585e-5, 2.830189e-5), 1.439098e-4),
        ("MGL", (0.05, 0.2), (9.5e-4, 2e-5, 1e-5), 7.27038e-5),  # The same alphas, staggered.
        ("MGL", (0, 0), (1e-3, 0, 0), 2.998e-6),
    ],
)
def test_common_cause_of_two_in_three(write, model, factors, by_size, p_fail):
    members = "".join(f'<basic-event name="{name}"/>' for name in "abc")
    listed = "".join(f'<factor><float value="{each}"/></factor>' for each in factors)
    tree = f"""<opsa-mef><define-fault-tree name="tree">
        <define-gate name="top"><atleast min="2">{members}</atleast></define-gate>
        </define-fault-tree><define-CCF-group name="g" model="{model}"><members>{members}</members>
        <distribution><float value="1e-3"/></distribution><factors>{listed}</factors>
        </define-CCF-group></opsa-mef>"""
    top = pofbayes.run(pofbayes.load(write("tree.xml", tree))).to_dict()["gates"]["top"]
    assert top["p_fail"]["mean"] == pytest.approx(p_fail, 1e-6)
    cuts = {" ".join(sorted(each["events"])): each["p_fail"] for each in top["cut_sets"]}
    found = (cuts["a b"] ** 0.5, cuts.get("g[a b]", 0), cuts.get("g[all]", 0))
    assert found == pytest.approx(by_size, 1e-6)


RATES = st.floats(-3, 6).map(lambda power: 10**power)
FINDINGS = st.one_of(
    st.builds(lambda fit: {"model": "rate", "fit": fit, "cov": 1}, RATES),
    st.builds(lambda p: {"model": "probability", "p": p}, st.floats(0, 1)),
    st.builds(lambda p: {"model": "probability", "p": p, "at_hours": 900}, st.floats(0, 1)),
    st.builds(
        lambda fit, k: {"model": "life", "distribution": "weibull", "scale": 1e9 / fit, "shape": k},
        RATES,
        st.floats(0.3, 8),
    ),
)


@given(st.fixed_dictionaries(dict.fromkeys("abcd", FINDINGS)), st.randoms())
def test_any_coherent_tree_has_a_probability_that_never_falls(findings, random):
    gates = {}
    for name in ("g", "h", "top"):
        inputs = random.sample([*findings, *gates], 3)
        spare = {"type": "redundant", "unit": inputs[0], "units": 2}
        vote = {"type": "atleast", "inputs": inputs, "k": random.randint(1, 3)}
        gates[name] = random.choice(
            [vote, vote, spare | {"beta": 0.1}, spare | {"standby": "cold"}]
        )
    tables = {"mission": {"hours": 20_000, "top": "top"}, "findings": findings, "gates": gates}
    checked = prepare(pofbayes.Study.from_tables(tables), Options(draws=100))
    draws = checked.draws()
    node = build(checked, draws).system.node()
    p_fail = node.marginal(np.linspace(0, 20_000, 41), np.arange(draws.size))
    assert np.all(np.diff(p_fail, prepend=0, append=1) >= -1e-12)


def test_no_failures_give_jeffreys_rate_and_never_zero(write, run_study):
    write("ledger.csv", "target,units,hours,failures\nunit,45,1000,0\n")
    study = """
        mission.years = 1
        evidence.ledger = "ledger.csv"
        findings.unit = { model = "rate", prior = "jeffreys" }
    """
    rate = run_study(study)["findings"]["unit"]["posterior_fit"]
    assert rate["mean"] == pytest.approx(11111.1, rel=0.002)
    assert rate["upper"] == pytest.approx(stats.chi2.ppf(0.95, 1) / 90_000 * 1e9, rel=0.002)


@pytest.mark.parametrize(("confidence", "fit"), [(0.6, 20362.0), (0.9, 51168.6)])
def test_no_failures_show_the_chi_square_bound(command, confidence, fit):
    plan = command("plan", "--max-fit", fit, "--confidence", confidence, "--json").json
    assert plan["unit_hours"] == pytest.approx(45_000, rel=1e-5)


def test_an_untidy_bom_adds_up(write):
    bom = write(
        "bom.csv",
        "ref,qty,part,fit,fitted\nR1-R4,4,RES-10K,0.5,yes\n"
        '"C1, C2,C5",3,CAP-100N,2,yes\nC3,1,CAP-100N,2,DNP\nR7,1,res-10k,0.5,yes\n'
        'U1,1,00123,20,yes\n"D1,D2,D3",3,1N4148,1,yes\nQ1,1,2N2222,4,yes\n',
    )

    def run():
        result = pofbayes.run(pofbayes.load(bom, years=1), draws=100).to_dict()
        return *result["cards"].values(), result["warnings"]

    card, _ = run()
    assert (card["parts"], card["point_fit"]) == (13, pytest.approx(35.5))

    bom.write_text(bom.read_text().replace("2N2222,4", "2N2222,"))
    card, warnings = run()
    assert card["point_fit"] > 31.5
    assert any("Q1" in warning for warning in warnings)
