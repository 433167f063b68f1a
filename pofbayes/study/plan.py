"""The flags of `plan`, checked: a claim, and the test that is to show it."""

from collections.abc import Iterator
from typing import Any, Self

from pydantic import Field

from pofbayes.core.errors import InputError, Problem
from pofbayes.study.decision import Units
from pofbayes.study.spec import Celsius, Count, Real, Share, Spec, flag

__all__ = ["PlanRequest", "flag"]

_ARRHENIUS = ("test_temperature_c", "use_temperature_c", "ea_ev")
_FROM_A_STUDY = ("use_temperature_c", "ea_ev", "acceleration_factor", "mission_hours", "shape")


class PlanRequest(Spec):
    target: str | None = None
    max_fit: Real | None = Field(None, ge=1e-9, le=1e12)
    reliability: Share | None = None
    confidence: Share = 0.9
    failures: Count = Field(0, le=10**6)
    units: Units | None = None
    hours: Real | None = Field(None, ge=1e-6, le=1e12)
    mission_hours: Real | None = Field(None, ge=1e-6, le=1e12)
    shape: Real | None = Field(None, ge=0.1, le=20)
    test_temperature_c: Celsius | None = None
    use_temperature_c: Celsius | None = None
    ea_ev: Real | None = Field(None, ge=0, le=5)
    acceleration_factor: Real | None = Field(None, ge=1e-9, le=1e12)

    @classmethod
    def checked(cls, with_study: bool, **values: Any) -> Self:
        """Validate the flags; those that are None keep their defaults."""
        request = cls.from_flags(values, flag)
        own = request._faults_with_study() if with_study else request._faults_alone()
        if faults := [*request._faults(), *own]:
            raise InputError(*(Problem(flag(key), message) for key, message in faults))
        return request

    def _faults(self) -> Iterator[tuple[str, str]]:
        if len(self.given("max_fit", "reliability")) != 1:
            yield "max_fit", "state one claim to show: --max-fit 100, or --reliability 0.99."
        if self.units and self.hours:
            yield "hours", "the plan works out either --units or --hours. Give only one."

    def _faults_with_study(self) -> Iterator[tuple[str, str]]:
        for key in self.given(*_FROM_A_STUDY):
            fix = "Remove it. For a hot test give --test-temperature-c alone."
            yield key, f"a study supplies its own mission, conditions and laws. {fix}"

    def _faults_alone(self) -> Iterator[tuple[str, str]]:
        if self.target is not None:
            yield "target", "names something in a study. Give the study file too."
        if stated := self.given(*_ARRHENIUS):
            for key in (key for key in _ARRHENIUS if key not in stated):
                yield key, f"the Arrhenius law needs this beside {flag(stated[0])}. Add it."
            if self.acceleration_factor:
                yield "acceleration_factor", "stands in place of the temperatures. Keep one."
        if self.max_fit and not self.reliability:
            for key in self.given("mission_hours", "shape"):
                yield key, "belongs to a --reliability. A --max-fit is a constant rate. Remove it."
        elif self.reliability and self.mission_hours is None:
            if timed := self.given("units", "hours", "shape", "acceleration_factor", *_ARRHENIUS):
                cause = f"with {flag(timed[0])}, the plan must know how long the reliability is for"
                yield "mission_hours", f"{cause}. Add it."
        elif self.units and self.units <= self.failures:
            yield "units", f"{self.units} could all fail and still pass. Test more than --failures."
