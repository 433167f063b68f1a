"""Published fits of life and accelerated-test data."""

from pathlib import Path
from typing import Any

import numpy as np

import pofbayes
from benchmarks.validation.row import Row
from pofbayes.core.units import BOLTZMANN_EV_K, ZERO_C_IN_K

SMRD = "Meeker and Escobar, SMRD"


def rows(shared: Path | None) -> list[Row]:
    if shared is None:
        return []
    folder = shared / "reference" / "datasets"
    return [*_lives(folder), *_accelerated(folder), *_glass_capacitors(folder)]


def _mle(data: Any, distribution: str = "weibull", **options: Any) -> Any:
    return pofbayes.fit(data, distribution=distribution, mle_only=True, **options).to_dict()["mle"]


def _lives(folder: Path) -> list[Row]:
    import pandas as pd

    shock = _mle(folder / "shock_absorber.csv")
    fleet = pd.read_csv(folder / "bearing_cage.csv")
    cage, alive = _mle(fleet), fleet.query("failed == 0")
    now, later = (
        (ages / cage["scale"]) ** cage["shape"] for ages in (alive.time, alive.time + 300)
    )
    risk = -np.expm1(now - later)
    fluid = pd.read_csv(folder / "insulating_fluid.csv")
    fluids = {kv: _mle(fluid[fluid.voltage_v == 1000 * kv]) for kv in (26, 30, 34, 38)}
    cell = _mle(pd.read_csv(folder / "tantalum_capacitors.csv").query("voltage_v == 62.5"))
    mean = _mle(folder / "esa_exponential_example.csv", "exponential")["mean"]
    published = {
        "shape": (0.54519, 1.05881, 0.77082, 1.363),
        "scale": (955.74665, 77.58159, 12.22222, 1.00093),
    }
    return [
        Row(f"{SMRD}, shock absorbers", "B10, km", 13600, shock["b10"]),
        Row(f"{SMRD}, shock absorbers", "shape", 3.1605, shock["shape"]),
        Row(f"{SMRD}, bearing cage", "risk in 300 h at age 50 h", 7.629187e-4, risk.iloc[0]),
        Row(f"{SMRD}, bearing cage", "failures in 300 h", 5.058212, risk @ alive["count"]),
        Row(f"{SMRD}, tantalum capacitors", "shape at 62.5 V", 0.4263, cell["shape"]),
        Row(f"{SMRD}, tantalum capacitors", "scale at 62.5 V, h", 2.223e6, cell["scale"]),
        Row("ESA NRPM, exponential example", "mean life, h", 67781, mean),
        *(
            Row("R survival, insulating fluid", f"{name} at {kv} kV", value, fit[name])
            for name, values in published.items()
            for (kv, fit), value in zip(fluids.items(), values, strict=True)
        ),
    ]


def _accelerated(folder: Path) -> list[Row]:
    import pandas as pd

    def heated(data: Any, use_c: float, **options: Any) -> Any:
        return _mle(data, "lognormal", law="arrhenius", use={"temperature_c": use_c}, **options)

    device = heated(folder / "device_a.csv", 10, at=1e4, level=0.95)
    lower = device["intervals"]["median"]["lower"]
    motor = heated(pd.read_csv(folder / "motorettes.csv").query("temperature_c > 150"), 130)
    chip = heated(folder / "ic_device_2.csv", 100)["standard_errors"]
    profile = folder / "step_stress_profile.csv"
    steps = _mle(folder / "step_stress.csv", law="inverse_power", profile=profile)
    return [
        Row(f"{SMRD}, device A", "median at 10 °C, h", 211953, device["median"]),
        Row(f"{SMRD}, device A", "its lower 95 % Wald end, h", 74201, lower),
        Row(f"{SMRD}, device A", "F(10,000 h)", 8.9497e-4, device["p_fail"]),
        Row("R survival, motorettes", "median at 130 °C, h", 26095.677, motor["median"]),
        Row("R survival, motorettes", "sigma", 0.604, motor["sigma"]),
        Row(
            "ReliaSoft, IC device",
            "standard error of Ea",
            0.07,
            chip["ea_ev"],
            0.072,
            "The source prints one digit.",
        ),
        Row("ReliaSoft, step stress", "exponent", 3.9984681, steps["exponent"]),
    ]


def _glass_capacitors(folder: Path) -> list[Row]:
    """The published model is linear in °C and in volts.

    At two temperatures Arrhenius is the same model, and a field in volts is its second term.
    """
    import pandas as pd

    data = pd.read_csv(folder / "glass_capacitors.csv").rename(columns={"voltage_v": "field_mv_cm"})
    fit = _mle(data, law="dielectric_breakdown", use={"temperature_c": 170, "field_mv_cm": 0})
    per_c = fit["ea_ev"] / (BOLTZMANN_EV_K * (170 + ZERO_C_IN_K) * (180 + ZERO_C_IN_K))
    source = "R survival, glass capacitors"
    return [
        Row(source, "intercept", 13.40701688, np.log(fit["scale"]) + 170 * per_c),
        Row(source, "slope per °C", -0.02890466, -per_c),
        Row(source, "slope per V", -0.00591082, -fit["gamma_cm_mv"]),
        Row(source, "sigma", 0.3638092, 1 / fit["shape"]),
    ]
