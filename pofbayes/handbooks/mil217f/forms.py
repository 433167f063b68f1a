"""The forms that the handbook's models share."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from pofbayes.handbooks.environments import arrhenius_273
from pofbayes.handbooks.part import Part
from pofbayes.handbooks.rating import Setting
from pofbayes.handbooks.tables import Factor, Style, band, factors

BOLTZMANN_EV_K = 8.617e-5
"""As the handbook rounds it. Its kelvin is °C + 273 too."""


@dataclass(frozen=True)
class Quality:
    """A level, which is blank where the line gives only a factor."""

    level: str
    pi_q: float

    @property
    def modern(self) -> bool:
        return self.level in ("vita", "known", "enhanced")


Stress: TypeAlias = Callable[[Setting, float], tuple[float, dict[str, float]]]
"""From a setting and its πE to failures in a million operating hours, with the factors."""

Model: TypeAlias = Callable[[Part, Style, Quality], Stress]


def table(name: str) -> Mapping[str, Factor]:
    return factors("mil217f")[name]


def banded(part: Part, name: str, size: float) -> float:
    """Give the factor of the band that holds a size, or of the last one."""
    rows = table(name)
    return part.use(band(rows, size) or list(rows.values())[-1])


def product(style: Style, quality: Quality, *, rise_c: float = 0, **fixed: float) -> Stress:
    """Multiply the base rate and fixed factors by whichever of πT, πQ and πE the style has."""
    if "base_fpmh" not in fixed:
        modern = quality.modern and "vita_lb" in style
        fixed = {"base_fpmh": style["vita_lb" if modern else "lb"], **fixed}
    if style.quality or quality.pi_q != 1:
        fixed["pi_q"] = quality.pi_q
    slope_k = style["ea"] / BOLTZMANN_EV_K if "ea" in style else style.constants.get("b")

    def stress(setting: Setting, pi_e: float) -> tuple[float, dict[str, float]]:
        used = dict(fixed)
        if slope_k is not None:
            used["pi_t"] = arrhenius_273(slope_k, setting.temperature_c + rise_c)
        if style.environment:
            used["pi_e"] = pi_e
        return math.prod(used.values()), used

    return stress


def plain(part: Part, style: Style, quality: Quality) -> Stress:
    """Rate a style that has no factor of its own."""
    return product(style, quality)
