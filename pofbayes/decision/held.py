"""Names the rates that do not follow a change in the mission's conditions."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from pofbayes.core.words import listed
from pofbayes.study.findings.basic import Rate
from pofbayes.study.study import StudySpec

Cards = Mapping[str, Mapping[str, Any]]


def held_rates(
    study: StudySpec, cards: Cards, key: str, set_with: Collection[str] = ()
) -> Iterator[str]:
    """Warn of what a change to `key` misses. `cards` has the outputs of each card."""
    rates = {n: s for n, s in study.findings.items() if isinstance(s, Rate) and not s.prior}
    if key == "mission.baseplate_c":
        own = [
            name
            for name, card in study.cards.items()
            if card.baseplate_c is not None and f"cards.{name}.baseplate_c" not in set_with
        ]
        if own:
            yield (
                f"These cards keep their own baseplate_c whatever {key} is, so only their distance "
                "from it changes, and their rates stay or move the opposite way: "
                f"{listed(own, separator='; ')}. Set cards.NAME.baseplate_c to warm or cool one."
            )
        others = {name: card for name, card in cards.items() if name not in own}
        names = [_name(line) for line in _lines_without(others, "test_temperature_c")]
        bare = [n for n, s in rates.items() if not s.given("test_temperature_c", "temperature_c")]
        yield from _held(key, [*names, *bare], "Give them a test_temperature_c.")
    elif key == "mission.environment":
        # A vendor's test is in GB unless it says otherwise, so its rate does move.
        lines = _lines_without(cards, "test_environment")
        names = [_name(line) for line in lines if line["source"] != "vendor"]
        yield from _held(key, names, "Give them a test_environment.")
        yield from _held(key, list(rates), "Set the environment of a phase in its place.")


def _held(key: str, names: list[str], fix: str) -> Iterator[str]:
    if names:
        yield (
            f"These rates are taken as stated for each value of {key}, so the result does not show "
            f"what it does to them: {listed(names, separator='; ')}. {fix}"
        )


def _lines_without(cards: Cards, column: str) -> Iterator[Mapping[str, Any]]:
    """A line lists each column that took its default as "COLUMN VALUE"."""
    for card in cards.values():
        for line in card["lines"]:
            if any(entry.split()[0] == column for entry in line["assumed"]):
                yield line


def _name(line: Mapping[str, Any]) -> str:
    return line["reference"] or line["part_number"] or "a line with no reference"
