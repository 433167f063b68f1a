"""What follows a change in the mission's length, and what does not."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from pofbayes.core.units import HOURS_PER_YEAR
from pofbayes.core.words import listed
from pofbayes.study.study import StudySpec

# By model, the key that holds a total over the whole mission.
_TOTALS = {"probability": "p", "demand": "demands", "crack_growth": "cycles"}


def length_warnings(
    study: StudySpec, keys: Collection[str], missions: Sequence[Mapping[str, Any]]
) -> Iterator[str]:
    hours = study.mission.total_hours
    if all(each["hours"] == hours for each in missions):
        return
    for key in study.radiation.stated_years(hours):
        if key not in keys:
            yield (
                f"The doses of [{key.removesuffix('.years')}] are taken as for the study's "
                f"{hours / HOURS_PER_YEAR:.3g} years, and scaled to each length. Give {key} to "
                "say what time they are for."
            )
    yield from _held([key for key in _totals(study) if key not in keys])


def changed_length_warnings(study: StudySpec) -> Iterator[str]:
    """Warn where a flag or `with_values` gave the study another length than it was written for."""
    if study.written_hours != study.mission.total_hours:
        doses = [key.removesuffix(".years") for key in study.radiation.stated_years(1.0)]
        yield from _held([*doses, *_totals(study)])


def _held(keys: Sequence[str]) -> Iterator[str]:
    if keys:
        yield (
            "These totals over the mission stay the same at every length, so a longer mission may "
            f"look too safe: {listed(keys)}."
        )


def _totals(study: StudySpec) -> Iterator[str]:
    if study.mission.cycles:
        yield "mission.cycles"
    for index, phase in enumerate(study.mission.phases):
        if phase.cycles:
            yield f"mission.phases[{index}].cycles"
    for name, spec in study.findings.items():
        if (key := _TOTALS.get(spec.model)) and getattr(spec, key):
            yield f"findings.{name}.{key}"
        for index, storm in enumerate(getattr(spec, "storms", ())):
            if storm.count:
                yield f"findings.{name}.storms[{index}].count"
