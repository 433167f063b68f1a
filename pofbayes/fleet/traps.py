"""Warns where a sweep asks another question than it seems to, since a point is a whole study."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from pofbayes.core.units import HOURS_PER_YEAR
from pofbayes.decision.held import held_rates
from pofbayes.report.contents import Contents
from pofbayes.study.findings.basic import Rate
from pofbayes.study.study import StudySpec

# Each condition of a study, with its column in a ledger.
_COLUMNS = {
    "baseplate_c": "temperature_c",
    "temperature_c": "temperature_c",
    "environment": "environment",
    "duty_cycle": "duty_cycle",
}


def condition_warnings(contents: Contents, keys: Collection[str]) -> Iterator[str]:
    """Name the rates that the swept conditions leave alone, and the evidence that they move."""
    for key in keys:
        yield from held_rates(contents.study, contents.data["cards"], key)
        table, _, condition = key.rpartition(".")
        column = _COLUMNS.get(condition)
        if column and any(_follows(row, column) for row in _rows_under(contents, table)):
            yield (
                f"Rows of the ledger with no {column} move with {key}, as if they had run at each "
                f"value. Give {column} to hold them fixed."
            )


def dose_warnings(study: StudySpec, keys: Collection[str]) -> Iterator[str]:
    """Say what becomes of the doses in a sweep that changes the mission's length."""
    hours = study.mission.total_hours
    for key in study.radiation.stated_years(hours):
        if key not in keys:
            yield (
                f"The doses of [{key.removesuffix('.years')}] are taken as for the study's "
                f"{hours / HOURS_PER_YEAR:.3g} years, and scaled to each length. Give {key} to "
                "say what time they are for."
            )


def _rows_under(contents: Contents, table: str) -> Iterator[Mapping[str, Any]]:
    """Give the ledger's rows whose blank conditions come from that table of the study."""
    kind, _, name = table.partition(".")
    data = contents.data
    targets = set()
    for each, card in data["cards"].items():
        if kind == "mission" or (kind, name) == ("cards", each):
            targets |= {each, *(line["part_number"] or "" for line in card["lines"])}
    for each, spec in contents.study.findings.items():
        if isinstance(spec, Rate) and (kind == "mission" or (kind, name) == ("findings", each)):
            targets.add(each)
    folded = {target.casefold() for target in targets}
    return (row for row in data["evidence"] if row["target"].casefold() in folded)


def _follows(row: Mapping[str, Any], column: str) -> bool:
    """A test is on and in GB whatever the mission is, but its blank temperature follows too."""
    inherited = row["kind"] == "flight" or column == "temperature_c"
    return inherited and bool(row["hours"]) and row[column] is None
