"""The one dose axis of a study."""

import math
from functools import cached_property

from pofbayes.core.arrays import Array
from pofbayes.findings.base import Context
from pofbayes.findings.radiation.environment import Environment, read_environment
from pofbayes.radiation.environment import dose_axis
from pofbayes.study.gates import Redundant, WithInputs

FINEST_STEP = 0.01
# The step that one part asks for serves this many of it in parallel.
_PARALLEL = 3


class Weather:
    """How harsh the mission turns out, as one normal score that sets every dose in the study.

    Each part asks for the step that it needs while it is prepared, and gets the axis when built.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._environments: dict[str, Environment] = {}
        self._step = math.inf

    @staticmethod
    def of(context: Context) -> "Weather":
        # The memo outlives a variant, but the value holds its context, so no id is used again.
        return context.once(("weather", id(context)), lambda: Weather(context))

    def environment(self, kind: str) -> Environment:
        if kind not in self._environments:
            self._environments[kind] = read_environment(self._context, kind)
        return self._environments[kind]

    def require(self, step: float) -> None:
        self._step = min(self._step, step)

    @cached_property
    def axis(self) -> tuple[Array, Array]:
        kinks = {kink for each in self._environments.values() for kink in each.dose.kinks}
        step = self._step / math.sqrt(max(self._widest_vote() / _PARALLEL, 1))
        return dose_axis(max(step, FINEST_STEP), sorted(kinks))

    def _widest_vote(self) -> int:
        """Count the most units that a gate sets side by side, whose joint failure is sharper."""
        counts = [1]
        for gate in self._context.study.gates.values():
            if isinstance(gate, WithInputs) and gate.type in ("and", "atleast"):
                counts.append(len(gate.inputs))
            elif isinstance(gate, Redundant):
                counts.append(gate.units)
        return max(counts)
