"""Published results of degradation tests, pooled rates and growth."""

from pathlib import Path

import numpy as np
import pandas as pd

import pofbayes
from benchmarks.validation.row import Row

LASERS = "Meeker and Escobar, GaAs lasers"
ALLOY = "Lu and Meeker, alloy A"
DEVICE_B = "Meeker and Escobar, device B"
PARIS_EXPONENT = 5.2  # The mean of least-squares fits to the 21 specimens.


def rows(shared: Path | None) -> list[Row]:
    if shared is None:
        return []
    folder = shared / "reference" / "datasets"
    return [*_lasers_and_alloy(folder), *_device_b(folder), *_counts(folder)]


def _lasers_and_alloy(folder: Path) -> list[Row]:
    lasers = pofbayes.fit(folder / "gaas_laser.csv", degradation="linear", threshold=10).to_dict()
    lives = {name: u["time"] + u["remaining"]["median"] for name, u in lasers["units"].items()}
    # By Paris's law, this power of a crack's length falls in a straight line.
    cracks, power = pd.read_csv(folder / "alloy_a.csv"), 1 - PARIS_EXPONENT / 2
    cracks["value"] **= power
    alloy = pofbayes.fit(cracks, degradation="linear", threshold=1.6**power, at=120_000).to_dict()
    one_start = "The book gives each laser a line of its own; here all start at 0, as they read."
    observed = "The published share is that seen in 21 specimens, with a standard error of 0.11."
    one_exponent = "Here all specimens share one Paris exponent; in the paper each has its own."
    cracked = sum(unit["remaining"]["median"] == 0 for unit in alloy["units"].values())
    failed = sum(life <= 4000 for life in lives.values())
    return [
        Row(
            LASERS,
            "life of unit 102, h",
            (10 - 0.0957294) / 0.0023613,
            lives["102"],
            reason=one_start,
        ),
        Row(LASERS, "longest life, h", 6538.5, max(lives.values()), 0.03, one_start),
        Row(LASERS, "failed by 4,000 h", 3, failed),
        Row(ALLOY, "failed by 120,000 cycles", 12, cracked, 0.1, one_exponent),
        Row(ALLOY, "F(120,000 cycles)", 12 / 21, alloy["p_fail"]["mean"], 0.2, observed),
    ]


def _device_b(folder: Path) -> list[Row]:
    """The early readings are linear once the published ceiling is taken out."""
    data, ceiling = pd.read_csv(folder / "device_b.csv"), np.exp(0.351)
    early = data.time <= data.temperature_c.map({150: 4000, 195: 1000, 237: 250})
    data = data[early].assign(value=lambda d: -np.log1p(d.value / ceiling))
    threshold, use = -np.log1p(-0.5 / ceiling), {"temperature_c": 80}
    found = pofbayes.fit(
        data, degradation="linear", threshold=threshold, law="arrhenius", use=use, at=130_000
    ).to_dict()
    risk = found["p_fail"]
    form = (
        "We lack the book's path: here all units share one ceiling, and only early readings count."
    )
    held = f"{form} Our 90 % interval is {risk['lower']:.2g} to {risk['upper']:.2g}."
    # The mean may be twice too high only while the interval holds the published value.
    allowed = 1.5 if risk["lower"] < 0.144 < risk["upper"] else 0
    return [
        Row(DEVICE_B, "Ea, eV", 0.6665, found["posterior"]["ea_ev"]["median"], 0.05, form),
        Row(DEVICE_B, "F(130,000 h) at 80 °C", 0.144, risk["mean"], allowed, held),
    ]


def _counts(folder: Path) -> list[Row]:
    priors = {
        "alpha": {"dist": "gamma", "mean": 1, "cov": 1},
        "beta_hours": {"dist": "gamma", "mean": 100, "cov": 10**0.5},
    }
    pumps = pofbayes.fit(folder / "pumps.csv", pool="source", priors=priors).to_dict()
    first = pumps["groups"]["pump_1"]["posterior_fit"]["mean"]
    growth = pofbayes.fit(folder / "reliability_growth.csv", growth=True).to_dict()["mle"]
    sampled = "Both figures are means of Markov chains, each with its own Monte Carlo error."
    return [
        Row("Ten pumps, JAGS", "alpha", 0.7062, pumps["posterior"]["alpha"]["mean"], 0.05, sampled),
        Row("Ten pumps, JAGS", "pump 1, FIT", 60160, first, 0.05, sampled),
        Row("ReliaSoft, Crow-AMSAA", "beta", 0.6142, growth["beta"]),
    ]
