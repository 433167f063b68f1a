"""Plain tables, whose column names carry the units."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pofbayes.core.arrays import Array
from pofbayes.core.errors import Problems, refuse
from pofbayes.io.files import Source
from pofbayes.io.radiation.contents import (
    MM_PER_G_CM2,
    MM_PER_MIL,
    PER_M2_SR_S,
    SECONDS_PER_DAY,
    Contents,
    Curve,
    Niel,
    Spectrum,
    matrix,
)
from pofbayes.io.tables import read_table

COLUMNS = {
    "shielding_mm": ("thickness", 1.0),
    "shielding_mil": ("thickness", MM_PER_MIL),
    "shielding_g_cm2": ("thickness", MM_PER_G_CM2),
    "dose_krad": ("krad", 1.0),
    "dose_rad": ("krad", 1e-3),
    "dose_gy": ("krad", 0.1),
    "dose_mev_g": ("mev_g", 1.0),
    "fluence_per_cm2": ("per_cm2", 1.0),
    "percentile": ("percentile", 1.0),
    "let_mev_cm2_mg": ("let", 1.0),
    "let_mev_cm2_g": ("let", 1e-3),
    "energy_mev": ("energy", 1.0),
    "flux_per_cm2_day": ("flux", 1.0),
    "flux_per_cm2_s": ("flux", SECONDS_PER_DAY),
    "flux_per_m2_sr_s": ("flux", PER_M2_SR_S),
    "niel_mev_cm2_g": ("niel", 1.0),
}
"""Each column's quantity, and the factor to the package's unit."""

_NO_UNITS = (
    "the table does not state its units. Head its columns shielding_mm and dose_krad for a curve, "
    "or let_mev_cm2_mg or energy_mev and flux_per_cm2_day for a spectrum; or name them in the "
    'study, as in { file = "…", columns = ["let_mev_cm2_g", "flux_per_m2_sr_s"] }.'
)


def with_commas(source: Source, lines: list[str]) -> Source:
    """No cell here is blank or has a space in it, so columns need not line up with the header."""
    if any(mark in line for line in lines if not line.startswith("#") for mark in ",;\t"):
        return source
    return Source(source.name, "\n".join(",".join(line.split()) for line in lines).encode())


def read(source: Source) -> list[Contents]:
    table = read_table(source, tuple(COLUMNS))
    present = [name for name in COLUMNS if table.has(name)]
    if not present:
        raise refuse(source.name, _NO_UNITS)
    problems, rows = Problems(), []
    for row in table.rows:
        with problems.gather():
            values = [row.number(name, low=0) for name in present]
            if None in values:
                raise row.refuse(present[values.index(None)], "must be a number. Fill it in.")
            rows.append(values)
    problems.raise_any()
    columns = np.array(rows, dtype=float).reshape(len(rows), len(present)).T
    return _from_columns(source.name, dict(zip(present, columns, strict=True)), table.warnings)


def bare(file: str, lines: list[str]) -> Array:
    """Read the numbers of a table, from its first row of numbers on."""
    first = next((index for index, line in enumerate(lines) if _is_numeric(line)), len(lines))
    rows = enumerate(lines[first:], start=first + 1)
    return matrix(file, {n: _cells(line) for n, line in rows if _cells(line) and line[0] != "#"})


def named(file: str, table: Array, names: Sequence[str]) -> list[Contents]:
    """Read columns by the names that the study gives them. A blank name skips one."""
    if len(names) > table.shape[1]:
        raise refuse(file, f"there are {table.shape[1]} columns, not {len(names)}. Name fewer.")
    return _from_columns(file, {name: table[:, i] for i, name in enumerate(names) if name}, ())


def _from_columns(
    file: str, columns: Mapping[str, Array], warnings: tuple[str, ...]
) -> list[Contents]:
    found = {COLUMNS[name][0]: values * COLUMNS[name][1] for name, values in columns.items()}
    if len(found) < len(columns):
        raise refuse(file, f"two of {', '.join(columns)} are one quantity. Keep one.")
    along = next((key for key in ("let", "energy", "thickness") if key in found), None)
    if along is None:
        raise refuse(file, _NO_UNITS)
    order = np.argsort(found[along], kind="stable")
    found = {key: values[order] for key, values in found.items()}
    x = found[along]
    header: dict[str, Any] = {"file": file, "warnings": warnings}
    contents: list[Contents] = []
    if along == "thickness":
        levels = found.get("percentile", np.full(len(x), -1.0))
        contents += [
            Curve(
                shielding_mm=x[levels == level],
                dose=found[unit][levels == level],
                unit=unit,
                percentile=None if level < 0 else float(level),
                **header,
            )
            for unit in ("krad", "mev_g", "per_cm2")
            if unit in found
            for level in np.unique(levels)
        ]
    elif "flux" in found:
        particle = "ion" if along == "let" else ""
        contents += [Spectrum(particle=particle, x=x, flux=found["flux"], **header)]
    if along == "energy" and "niel" in found:
        contents += [Niel(particle="", energy_mev=x, niel_mev_cm2_g=found["niel"], **header)]
    if not contents:
        raise refuse(file, _NO_UNITS)
    return contents


def _cells(line: str) -> list[str]:
    if re.search(r";|\d,\d+\S*\s+\d", line) and "." not in line:  # Decimal commas.
        line = line.replace(",", ".")
    return re.sub(r'[,;"]', " ", line).split()


def _is_numeric(line: str) -> bool:
    try:
        return len(_cells(line)) > 1 and all(math.isfinite(float(cell)) for cell in _cells(line))
    except ValueError:
        return False
