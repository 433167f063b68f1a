"""Degradation data read, checked and fitted: the steps that `fit` and the finding share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pofbayes.core.arrays import Array
from pofbayes.core.errors import refuse, suggest
from pofbayes.core.estimates import Diagnostics
from pofbayes.core.words import listed
from pofbayes.inference.life import Places
from pofbayes.inference.scores import DRAWS, sample_scores
from pofbayes.life.checks import check_signs
from pofbayes.life.degradation import PATHS, RATES, DegradationModel
from pofbayes.life.mle import only_fixed, summarise
from pofbayes.life.priors import Priors
from pofbayes.life.search import maximise
from pofbayes.life.stress import Stress
from pofbayes.study.columns import Columns
from pofbayes.study.readings import read_readings
from pofbayes.study.stress import choose_law, conditions_in

_FEW_UNITS = 4
_MANY_UNITS = 8
_FAR = 10
_MOST_NAMED = 5


@dataclass(frozen=True)
class DegradationFit:
    model: DegradationModel
    named: Mapping[str, Array]
    diagnostics: Diagnostics | None
    warnings: list[str]
    assumed: list[str]


def read_degradation(
    columns: Columns,
    places: Places,
    *,
    path: str,
    threshold: float,
    rates: str | None,
    law: str | None,
    reference: Mapping[str, float] | None,
    priors: Priors,
) -> DegradationModel:
    """Read the table into a model, which has yet to `prepare` for a fit."""
    for word, choices, what in ((path, PATHS, "path"), (rates or RATES[0], RATES, "kind of rates")):
        if word not in choices:
            raise refuse(places.model, f"{word!r} is not a known {what}. {suggest(word, choices)}")
    chosen = None if law is None else choose_law(law, conditions_in(columns), places.law)
    readings = read_readings(columns, chosen)
    stress = Stress.at(chosen, reference, readings.conditions, priors, places.reference)
    implied = "normal" if "rate_sd" in priors else "lognormal" if "rate_sigma" in priors else None
    model = DegradationModel(readings, path, threshold, stress, priors, rates or implied)
    if model.trend_score < -5 and model.slope_scores.max() < 3:
        begins, ends = (np.median(readings.value[rows]) for rows in (readings.first, readings.last))
        raise refuse(
            readings.name,
            f"the readings go from {begins:.4g} to {ends:.4g}, away from the threshold of "
            f"{threshold:g}. Give the limit that they move toward, as a value with its sign.",
        )
    return model


def fit_degradation(model: DegradationModel, seed: int, draws: int = DRAWS) -> DegradationFit:
    label = f"the {model.path} paths of {model.readings.name}"
    start = None if "start" in model.priors else model.coordinates.index("start")
    few = len(model.readings.units) < _MANY_UNITS
    funnel = (start, model.log_start_width) if few and start is not None else None
    posterior = sample_scores(model, seed=seed, label=label, draws=draws, funnel=funnel)
    named = model.named(posterior.points)
    warnings = [
        *posterior.warnings,
        *model.coordinates.unlearned(posterior.points, ["power", *model.stress.constants]),
        *check_signs(model.stress, named, set(model.priors)),
        *_check_paths(model, named),
    ]
    assumed = [f"The rates of the units are {model.rates}.", *model.coordinates.assumed]
    if model.known_start is not None:
        assumed.append(
            f"Every reading at time 0 is {model.known_start:g}, so they were taken as the start "
            "itself, with no noise."
        )
    return DegradationFit(model, named, posterior.diagnostics, warnings, assumed)


def maximum_of(model: DegradationModel, level: float) -> dict[str, Any] | None:
    """Maximise the marginal likelihood, whose peak may lie where all units start alike."""
    fixed = only_fixed(model.priors)
    for priors in (fixed, {"start_sd": 0.0, **fixed}):
        plain = DegradationModel(
            model.readings, model.path, model.threshold, model.stress, priors, model.rates
        )
        plain.prepare("")
        peak = maximise(plain.log_likelihood, plain.start())
        if peak.found:
            signed = ["start", *model.stress.constants, *["rate"] * (model.rates == "normal")]
            return summarise(plain.named, peak, level, signed)
    return None


def _lagging(model: DegradationModel, named: Mapping[str, Array]) -> list[str]:
    """Name the units that have read past the threshold, though their fitted paths have not."""
    readings = model.readings
    past = np.unique(readings.unit[model.scale.level(readings.value) >= model.limit])
    few = {name: values[:: max(len(values) // 200, 1)] for name, values in named.items()}
    return [
        readings.units[index]
        for index in past.tolist()
        if model.unit(few, index).p_fail(np.zeros(1)).mean() < 0.5
    ]


def _check_paths(model: DegradationModel, named: Mapping[str, Array]) -> list[str]:
    warnings, units = [], len(model.readings.units)
    if units < _FEW_UNITS and model.spread_name not in model.priors:
        warnings.append(
            f"With {'one unit' if units == 1 else f'{units} units'}, the scatter between units "
            f"rests on the default prior, and so does the risk of a new one. State a prior on "
            f"{model.spread_name}."
        )
    correlation, pairs = model.residual_correlation(named)
    if correlation > 0.3 and correlation * math.sqrt(pairs) > 3:
        warnings.append(
            f"The readings stray from their {model.path} paths in runs (successive residuals "
            f"correlate by {correlation:.2f}), so the lives may be biased and their intervals are "
            "too narrow. Look at the residuals, and try another path or a transformed value."
        )
    if lagging := _lagging(model, named):
        warnings.append(
            f"{'Unit' if len(lagging) == 1 else 'Units'} {listed(lagging, _MOST_NAMED)} read at "
            "or past the threshold, but the fit takes that for noise and leaves some life. If it "
            "is no noise, the path is wrong and the risk is understated."
        )
    risen = model.scale.level(model.readings.value) - np.median(model.scale.level(named["start"]))
    gap = np.median(model.population(named).gap)
    if gap > _FAR * risen.max() > 0:
        warnings.append(
            f"No unit has gone more than {100 * risen.max() / gap:.2g} % of the way to the "
            "threshold, so the life rests on the path keeping its form far beyond the data."
        )
    return warnings
