"""What a table's cell says, on the page and in the terminal alike."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from pofbayes.core.estimates import Estimate
from pofbayes.report.blocks import Link, Noted, Share, Table
from pofbayes.report.numbers import interval, number, percent


@dataclass(frozen=True)
class Cell:
    """`key` is the number that it sorts by, and `bar` the share that the page draws."""

    text: str
    note: str = ""
    key: float | None = None
    bar: float | None = None
    path: str = ""

    @property
    def wrapping(self) -> str:
        """The page's class for it: a date or a name stays whole, and prose gets room."""
        text = f"{self.text} {self.note}"
        if len(text) <= 20:
            return ""
        unbroken = max(map(len, re.split(r"[ \n-]", text))) > 24
        return ("prose" if len(text) > 110 else "long") + " unbroken" * unbroken


def cell(value: Any) -> Cell:
    match value:
        case str():
            return Cell(value)
        case None:
            return Cell("–")
        case bool() | np.bool_():
            return Cell("yes" if value else "no")
        case Integral():
            return Cell(f"{int(value):,}", key=float(value))
        case Real():
            return Cell(number(float(value)), key=_key(float(value)))
        case Share(fraction):
            key = _key(fraction)
            return Cell(percent(fraction), key=key, bar=key and min(max(key, 0.0), 1.0))
        case Noted(inner, note):
            shown = cell(inner)
            return replace(shown, note="; ".join(filter(None, [shown.note, note])))
        case Link(text, path):
            return Cell(text, path=path)
        case Estimate():
            return cell(vars(value))
        case {"mean": None, "median": float(median), "lower": _, "upper": _}:
            return Cell(f"median {number(median)}", interval(value), _key(median))
        case {"mean": mean, "lower": _, "upper": _}:
            return Cell(number(mean), interval(value), _key(mean))
        case Mapping():
            return Cell(", ".join(f"{key} {cell(each).text}" for key, each in value.items()))
        case list() | tuple():
            return Cell(", ".join(cell(each).text for each in value))
    return Cell(str(value))


def cells_of(table: Table) -> tuple[list[list[Cell]], list[bool]]:
    """Give a table's cells, and for each column whether it holds numbers."""
    rows = [[cell(value) for value in row] for row in table.rows]
    return rows, [_numeric(rows, column) for column in range(len(table.headers))]


def _numeric(rows: Sequence[Sequence[Cell]], column: int) -> bool:
    filled = [row[column] for row in rows if column < len(row) and row[column].text.strip("–")]
    return 2 * sum(each.key is not None for each in filled) >= len(filled) > 0


def _key(value: float | None) -> float | None:
    return None if value is None or math.isnan(value) else min(max(float(value), -1e308), 1e308)
