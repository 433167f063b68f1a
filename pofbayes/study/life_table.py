"""The table of a life test: exact, censored and truncated rows in one form."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pofbayes.core.arrays import Array, Indices
from pofbayes.core.errors import refuse, suggest
from pofbayes.io.numbers import is_number
from pofbayes.io.tables import fold
from pofbayes.physics.laws import Law
from pofbayes.study.columns import Columns, Labels, Mask
from pofbayes.study.stress import CONDITIONS, Conditions, Steps, read_conditions

LIFE_COLUMNS: dict[str, tuple[str, ...]] = {
    "time": ("hours", "cycles"),
    "failed": ("status", "state", "event"),
    "censored": ("suspended",),
    "count": ("quantity", "qty"),
    "time_lower": (),
    "time_upper": (),
    "entry_time": (),
    "mode": ("failure_mode",),
    "profile": (),
    **CONDITIONS,
}
UNKNOWN_MODE = "unknown"

_SURVIVED = ("suspended", "suspension", "survived", "survivor", "censored", "working")
_YES_NO = {"1": 1, "yes": 1, "y": 1, "true": 1, "0": 0, "no": 0, "n": 0, "false": 0}
_STATUS = {
    **_YES_NO,
    **dict.fromkeys(("f", "fail", "failed", "failure"), 1),
    **dict.fromkeys(("s", *_SURVIVED), 0),
}
_IDENTIFIERS = ("unit", "id", "serial", "serial_number", "sn", "sample", "specimen")


@dataclass(frozen=True)
class LifeTable:
    """Each row's units were first seen at `entry`, and failed after `lower` and by `upper`.

    The two are equal for an exact failure, and `upper` is infinite for a survivor. `group`, `mode`
    and `profile` are blank where the table has none.
    """

    name: str
    lower: Array
    upper: Array
    entry: Array
    count: Array
    group: Labels
    mode: Labels
    profile: Labels
    conditions: Conditions
    steps: Steps | None = None

    @property
    def failed(self) -> Mask:
        return np.isfinite(self.upper)

    @property
    def last(self) -> Array:
        """The time at which each row was last looked at."""
        return np.where(self.failed, self.upper, self.lower)

    @property
    def units(self) -> float:
        return float(self.count.sum())

    @property
    def failures(self) -> float:
        return float(self.count[self.failed].sum())

    def levels(self) -> tuple[list[dict[str, float]], Indices]:
        """Give each distinct set of conditions, and the one of each row."""
        if not self.conditions:
            return [{}], np.zeros(len(self.count), dtype=np.intp)
        stacked = np.column_stack(list(self.conditions.values()))
        found, which = np.unique(stacked, axis=0, return_inverse=True)
        return [dict(zip(self.conditions, r, strict=True)) for r in found.tolist()], which.ravel()

    def take(self, rows: Mask | Indices) -> Self:
        columns = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        conditions = {name: values[rows] for name, values in self.conditions.items()}
        return replace(self, **columns, conditions=conditions)  # type: ignore[arg-type]

    def merged(self) -> Self:
        """Add up equal rows, and sort them, so that the order of the input changes nothing."""
        every = (self.group, self.mode, self.profile, self.entry, self.lower, self.upper)
        keys = [key for key in (*every, *self.conditions.values()) if np.any(key != key[0])]
        order = np.lexsort(keys or [self.lower])
        new = np.zeros(len(order), dtype=bool)
        new[0] = True
        for key in keys:
            new[1:] |= key[order[1:]] != key[order[:-1]]
        count = np.add.reduceat(self.count[order], np.flatnonzero(new))
        return replace(self.take(order[new]), count=count)

    def for_mode(self, mode: str) -> Self:
        """Take the failures of other modes as survivors, to the middle of their intervals."""
        other = self.failed & (self.mode != mode)
        lower = np.where(other, (self.lower + self.last) / 2, self.lower)
        upper = np.where(other, np.inf, self.upper)
        return replace(self, name=f"{self.name}, mode {mode}", lower=lower, upper=upper).merged()


def read_lives(
    columns: Columns,
    law: Law | None,
    steps: Steps | None = None,
    pool: str | None = None,
    tested_at: Mapping[str, float] | None = None,
) -> LifeTable:
    if not (columns.has("time_lower") or columns.has("time_upper")):
        columns.need("time", why=" (or time_lower and time_upper)")
    elif not columns.has("time"):
        columns.need("time_lower", "time_upper")
    conditions = {} if steps else read_conditions(columns, law, tested_at, pool)
    lower, upper = _bounds(columns, _status(columns), pool)
    _warn_of_other_clock(columns, law)
    entry = np.nan_to_num(columns.numbers("entry_time"))
    count = columns.counts("count", 1)
    last = np.where(np.isfinite(upper), upper, lower)
    columns.refuse(entry < 0, "entry_time", "is negative. Give the age at which records began.")
    columns.refuse(
        (entry > last) | ((entry == upper) & (lower < upper)),
        "entry_time",
        "is not before the row's time. Both are ages, counted from new.",
    )
    blank = np.full(len(count), "")
    group = columns.names(pool) if pool else blank
    profile = _profiles(columns, steps, last) if steps else blank
    mode = _modes(columns, lower, upper) if columns.has("mode") else blank
    columns.problems.raise_any()
    columns.warn((last == 0) & (count > 0), "a survivor at time 0 says nothing, and was left out.")
    kept = (count > 0) & (last > 0)
    if not kept.any():
        raise refuse(columns.name, "no row has a count and a time above 0. Add the data.")
    lower = np.maximum(lower, entry)
    table = LifeTable(columns.name, lower, upper, entry, count, group, mode, profile, conditions)
    return replace(table.take(kept), steps=steps).merged()


def read_status(columns: Columns) -> Array:
    """Give 1 for a failure, 0 for a survivor, and NaN where the table does not say."""
    failed = _flags(columns, "failed", _STATUS, "1 or 0, F or S, yes or no")
    censored = _flags(columns, "censored", _YES_NO, "1 for a survivor and 0 for a failure")
    columns.refuse(failed == censored, "censored", "contradicts the column failed. Keep one.")
    return np.where(np.isnan(failed), 1 - censored, failed)


def _flags(columns: Columns, column: str, words: dict[str, int], fix: str) -> Array:
    if not columns.has(column):
        return np.full(len(columns), np.nan)
    texts, which = np.unique(columns.labels(column), return_inverse=True)
    plain = [text.casefold().replace(",", ".") for text in texts.tolist()]
    plain = [text[0] if text[1:].rstrip("0") == "." else text for text in plain]
    flags = np.array([words.get(text, np.nan) for text in plain])
    columns.refuse(
        (np.isnan(flags) & (texts != ""))[which], column, f"is not a known status. Write {fix}."
    )
    return flags[which]


def _bounds(columns: Columns, status: Array, pool: str | None) -> tuple[Array, Array]:
    time, lower = columns.numbers("time"), columns.numbers("time_lower")
    upper = columns.numbers("time_upper", endless=True)
    for name, values in (("time", time), ("time_lower", lower), ("time_upper", upper)):
        columns.refuse(values < 0, name, "is negative. Give the time since the unit was new.")
    timed, ended = ~np.isnan(time), np.isfinite(upper)
    bounded = ended | ~np.isnan(lower)
    columns.refuse(timed & bounded, "time", "stands beside an interval. Keep one of them.")
    first = "time" if columns.has("time") else "time_lower"
    columns.refuse(~timed & ~bounded, first, "cannot stand here: the row has no time. Give one.")
    columns.refuse(upper < lower, "time_upper", "is before time_lower. Swap them.")
    columns.refuse(
        (status == 0) & ended & (upper != lower),
        "time_upper",
        "says that it failed, but the row is marked as a survivor. Leave it blank for a survivor.",
    )
    columns.refuse(
        (status == 1) & ~timed & ~ended,
        "time_upper",
        "says that it still works, but the row is marked as failed. Give the time it was found.",
    )
    _warn_of_unread(columns, timed & np.isnan(status), pool)
    lower = np.where(timed, time, np.nan_to_num(lower))
    upper = np.where(timed, time, np.where(ended, upper, np.inf))
    upper[status == 0] = np.inf
    for name, rows in (("time", timed), ("time_upper", ~timed)):
        columns.refuse(
            rows & (upper == 0),
            name,
            "is a failure at time 0, which no life distribution allows. Leave out a unit that was "
            "dead on arrival, or give the time of its first check as time_upper.",
        )
    return lower, upper


def _status(columns: Columns) -> Array:
    """Many tables mark a survivor in the column of modes, and have no other status."""
    status = read_status(columns)
    if columns.has("mode"):
        survived = np.isin(np.char.lower(columns.labels("mode")), _SURVIVED)
        columns.refuse(survived & (status == 1), "mode", "contradicts the status. Correct one.")
        status[survived] = 0
    return status


def _warn_of_unread(columns: Columns, unsaid: Mask, pool: str | None) -> None:
    """Name what may be a status, a count or a stress under a header that is not known."""
    has_status = columns.has("failed") or columns.has("censored")
    if has_status:
        columns.warn(unsaid, "the status is blank, and was taken as a failure.")
    if columns.table is None:
        return
    known = {*map(fold, [*LIFE_COLUMNS, *_IDENTIFIERS, pool or ""])}
    for name, header in zip(columns.table.columns, columns.table.headers, strict=True):
        values = set() if name in known else set(columns.labels(name).tolist()) - {""}
        if not has_status and unsaid.any() and 0 < len(values) <= 3:
            columns.warnings.append(
                f"{columns.name} has no column failed, so every time was taken as a failure. "
                f"If the column {header!r} marks survivors, rename it."
            )
        elif values and all(map(is_number, values)) and header not in columns.table.near_misses:
            columns.warnings.append(
                f"{columns.name}: the numbers of the column {header!r} were ignored. If they are "
                "the count, the entry_time or a stress, rename it."
            )


def _warn_of_other_clock(columns: Columns, law: Law | None) -> None:
    if law and columns.table and columns.has("time"):
        header = columns.table.headers[columns.table.columns.index("time")]
        if fold(header) in LIFE_COLUMNS["time"] and fold(header) != law.unit:
            columns.warnings.append(
                f"{columns.name}: the lives are the column {header!r}, but {law.name} counts "
                f"{law.unit}. Give the {law.unit} as the column time."
            )


def _profiles(columns: Columns, steps: Steps, last: Array) -> Labels:
    names = np.unique(steps.profile).tolist()
    profile = np.full(len(last), names[0])
    if len(names) > 1:
        columns.need("profile", why=", to choose among the profiles,")
    if columns.has("profile"):
        profile = columns.labels("profile")
        columns.refuse(
            ~np.isin(profile, names),
            "profile",
            lambda row: f"is not in the profile table. {suggest(str(profile[row]), names)}",
        )
    for name in names:
        end = steps.end[steps.profile == name].max()
        columns.refuse(
            (profile == name) & (last > end),
            "time" if columns.has("time") else "time_lower",
            f"runs past the last step, which ends at {end:g}. Extend the profile.",
        )
    return profile


def _modes(columns: Columns, lower: Array, upper: Array) -> Labels:
    failed = np.isfinite(upper)
    mode = columns.one_spelling(np.where(failed, columns.labels("mode"), ""), "mode")
    if np.all(mode == ""):
        return mode
    unnamed = failed & (mode == "")
    columns.warn(unnamed, f"a failure with no mode was fitted as the mode {UNKNOWN_MODE!r}.")
    mode = np.where(unnamed, UNKNOWN_MODE, mode)
    if len(np.unique(mode[failed])) > 1:
        columns.warn(
            failed & (lower < upper),
            "a failure found at a read-out counts for the other modes as working until the middle "
            "of its interval.",
        )
    return mode
