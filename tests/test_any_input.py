"""Whatever a study or a ledger holds, the answer is a sound result or a refusal."""

import copy
import json
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pofbayes

# POFBAYES_FUZZ_EXAMPLES=5000 makes these a fuzzing run of some minutes.
fuzz = settings(max_examples=int(os.environ.get("POFBAYES_FUZZ_EXAMPLES", 60)))

BOM = b"reference,part_number,value,fit\nU1,A1,,40\nC1 C2,B2,100n,\n"
WEAR = {"distribution": "weibull", "scale": 3000, "shape": 2, "law": "arrhenius", "ea_ev": 0.7}
TABLES = {
    "mission": {"years": 5, "baseplate_c": 30, "duty_cycle": 1, "top": "top", "survived_hours": 0},
    "priors": {"cov": 0.5, "source_error_factor": 3},
    "cards": {"card": {"bom": "bom.csv", "baseplate_c": 40}},
    "uncertain": {"seal": {"dist": "lognormal", "median": 0.01, "sigma": 1}},
    "radiation": {"dose": {"median_krad": 20, "sigma": 0.5}},
    "findings": {
        "leak": {"model": "probability", "p": "seal", "at_hours": 10},
        "unit": {"model": "rate", "fit": 100, "cov": 1, "ea_ev": 0.7, "test_temperature_c": 55},
        "valve": {"model": "demand", "p": {"dist": "beta", "alpha": 1, "beta": 99}, "demands": 5},
        "wear": {
            "model": "life",
            **WEAR,
            "test": {"temperature_c": 125},
            "use": [{"temperature_c": 55}],
        },
        "adc": {"model": "dose", "median_krad": 60, "sigma": 0.3, "quantity": 2},
        "latch": {"model": "single_event", "effect": "destructive", "rate_per_day": 1e-6},
    },
    "gates": {
        "pair": {"type": "redundant", "unit": "card", "units": 2, "need": 1, "beta": 0.1},
        "vote": {"type": "atleast", "inputs": ["leak", "unit", "valve"], "k": 2},
        "top": {"type": "or", "inputs": ["pair", "vote", "wear", "adc", "latch"]},
    },
    "decision": {
        "failure_cost": 1e6,
        "max_p_fail": 0.5,
        "options": {"a": {"cost": 0}, "b": {"top": "pair", "cost": 9}},
    },
}


def paths(value, path=()):
    if path:
        yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from paths(value[key], (*path, key))


def assert_sound_or_refused(run):
    try:
        mission = run().mission
    except pofbayes.InputError as error:
        assert all(problem.place and problem.message for problem in error.problems)  # noqa: PT017
    except pofbayes.UntrustedResultError:
        pass
    else:
        p_fail = json.loads(json.dumps(mission, allow_nan=False))["p_fail"]
        assert 0 <= p_fail["lower"] <= p_fail["median"] <= p_fail["upper"] <= 1
        assert 0 <= p_fail["mean"] <= 1 + 1e-12


ODD = st.sampled_from(
    [
        0,
        1,
        -1,
        2,
        0.5,
        1e-300,
        1e-9,
        1e9,
        1e300,
        10**30,
        float("nan"),
        float("inf"),
        True,
        "",
        "card",
        "seal",
        "\0",
        [],
        [1],
        {},
    ]
)


@fuzz
@given(st.sampled_from(list(paths(TABLES))), ODD)
def test_any_value_at_any_key(path, value):
    tables = table = copy.deepcopy(TABLES)
    for step in path[:-1]:
        table = table[step]
    table[path[-1]] = value
    assert_sound_or_refused(
        lambda: pofbayes.run(pofbayes.Study.from_tables(tables, bundle={"bom.csv": BOM}), draws=100)
    )


CELLS = st.sampled_from(
    [
        "",
        "",
        "0",
        "1",
        "3",
        "0.5",
        "-1",
        "1e15",
        "1e400",
        "250",
        "-273",
        "x",
        "test",
        "U1",
        "CL",
        "2020-01-01",
        "9999-12-31",
        "0001-01-01",
    ]
)
COLUMNS = ["kind", "units", "start", "end", "failures", "cause", "demands", "temperature_c"]
COLUMNS += ["environment", "duty_cycle", "weight", "hours"]


@fuzz
@given(
    st.sampled_from(["A1", "B2", "unit", "valve"]),
    st.dictionaries(st.sampled_from(COLUMNS), CELLS, max_size=3),
)
def test_any_ledger_row(target, cells):
    cells = {"target": target, "demands" if target == "valve" else "hours": "1000"} | cells
    ledger = "\n".join(map(",".join, (cells, cells.values()))).encode()
    tables = {key: TABLES[key] for key in ("cards", "priors")} | {
        "mission": {"years": 5},
        "findings": {name: TABLES["findings"][name] for name in ("unit", "valve")},
        "evidence": {"ledger": "ledger.csv"},
    }
    study = pofbayes.Study.from_tables(tables, bundle={"bom.csv": BOM, "ledger.csv": ledger})
    assert_sound_or_refused(lambda: pofbayes.run(study, draws=100))


@pytest.mark.parametrize("top", ["pair", "vote", "top"])
def test_a_coherent_trees_risk_never_falls_with_time(top):
    tables = {key: value for key, value in TABLES.items() if key != "decision"}
    study = pofbayes.Study.from_tables(tables, bundle={"bom.csv": BOM})
    line = (
        pofbayes.run(study.with_values({"mission.top": top}), draws=200)
        .plot("mission.reliability")
        .lines[0]
    )
    reliability = list(line.get_ydata())
    assert reliability == sorted(reliability, reverse=True)
    assert 0 <= reliability[-1] < reliability[0] <= 1
