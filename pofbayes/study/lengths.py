"""What follows a change in the mission's length, and what does not."""

from collections.abc import Iterator

from pofbayes.core.words import listed
from pofbayes.study.study import StudySpec

# By model, the key that holds a total over the whole mission.
_TOTALS = {"probability": "p", "demand": "demands", "crack_growth": "cycles"}


def length_warnings(study: StudySpec) -> Iterator[str]:
    """Warn where a flag or `with_values` gave the study another length than it was written for."""
    doses = [key.removesuffix(".years") for key in study.radiation.stated_years(1.0)]
    if study.written_hours != study.mission.total_hours and (keys := [*doses, *_totals(study)]):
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
