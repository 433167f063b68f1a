"""Where a card or part is, in the mission or in a ledger row."""

from dataclasses import dataclass
from typing import TypeVar

from pofbayes.core.arrays import Array
from pofbayes.core.units import BOLTZMANN_EV_K, ZERO_C_IN_K
from pofbayes.study.ledger import Entry
from pofbayes.study.mission import Mission, Phase

_Celsius = TypeVar("_Celsius", float, Array)


@dataclass(frozen=True)
class Overrides:
    """What a ledger row or a trial puts in place of the mission's conditions."""

    kind: str = "flight"
    temperature_c: float | None = None
    environment: str | None = None
    duty_cycle: float | None = None

    @classmethod
    def of(cls, entry: Entry) -> "Overrides":
        return cls(entry.kind, entry.temperature_c, entry.environment, entry.duty_cycle)

    def apply(self, phase: Phase) -> Phase:
        """Put in the environment and the duty cycle. A test is on and in GB unless it says."""
        changes: dict[str, object] = {}
        if self.kind == "test":
            phase = phase.steady()
            changes = {"environment": "GB", "duty_cycle": 1.0}
        if self.environment is not None:
            changes["environment"] = self.environment
        if self.duty_cycle is not None:
            changes["duty_cycle"] = self.duty_cycle
        return phase.model_copy(update=changes) if changes else phase


def card_timeline(mission: Mission, baseplate_c: float | None) -> tuple[Phase, ...]:
    """Give a card's phases. Its own baseplate keeps its distance from the mission's in each."""
    if baseplate_c is None:
        return mission.timeline()
    offset = baseplate_c - mission.baseplate_c
    return tuple(on_baseplate(phase, phase.baseplate_c + offset) for phase in mission.timeline())


def on_baseplate(phase: Phase, baseplate_c: float) -> Phase:
    """Move a phase to another baseplate, and the top of its thermal cycle with it."""
    peak_c = phase.max_temperature_c
    if peak_c is not None:
        peak_c += baseplate_c - phase.baseplate_c
    return phase.model_copy(update={"baseplate_c": baseplate_c, "max_temperature_c": peak_c})


def log_factor_per_ev(stated_c: float, wanted_c: _Celsius) -> _Celsius:
    """Give the slope in Ea of ln(rate at `wanted_c` ÷ rate at `stated_c`), by Arrhenius."""
    return (1 / (stated_c + ZERO_C_IN_K) - 1 / (wanted_c + ZERO_C_IN_K)) / BOLTZMANN_EV_K
