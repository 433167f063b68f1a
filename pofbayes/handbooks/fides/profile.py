"""A phase's life profile, and the acceleration laws that do not depend on the part."""

from dataclasses import dataclass
from functools import lru_cache

from pofbayes.core.units import HOURS_PER_YEAR
from pofbayes.handbooks.environments import arrhenius_273
from pofbayes.handbooks.tables import factors
from pofbayes.study.mission import Phase

_USUAL_PROFILES = {"SF": "leo", "ML": "launch"}
_MOST_GRMS = 40


@dataclass(frozen=True)
class Accelerations:
    """Each stress against FIDES's reference. Humidity lacks its Arrhenius part."""

    case: float
    solder: float
    humidity: float
    mechanical: float
    assumed: tuple[str, ...]
    warnings: tuple[str, ...]


class _Profile:
    """A phase's keys, with a ready profile's beneath them."""

    def __init__(self, phase: Phase) -> None:
        self.phase = phase
        self.name = phase.profile or _USUAL_PROFILES.get(phase.environment, "reference")
        self.ready = {k: row.value for k, row in factors("fides")[f"profile.{self.name}"].items()}
        self.borrowed: list[str] = []
        self.peak_c = phase.max_temperature_c

    def take(self, key: str, stated: float | None) -> float:
        if stated is None:
            self.borrowed.append(f"{key} {self.ready[key]:.3g}")
        return self.ready[key] if stated is None else stated

    def cycling(self) -> tuple[float, float]:
        """Give the factors of the package and of its solder joints."""
        phase = self.phase
        if phase.cycles == 0 or phase.delta_t_c == 0:
            return 0.0, 0.0
        stated = phase.cycles / phase.hours if phase.cycles else None
        per_hour = self.take(
            "cycles_per_hour", stated or (phase.cycle_hours and 1 / phase.cycle_hours)
        )
        hours = self.take("cycle_hours", phase.cycle_hours or (stated and 1 / stated))
        swing_c = self.take("delta_t_c", phase.delta_t_c)
        peak_c = phase.max_temperature_c
        # A card's own baseplate, or a ledger row's, may be above the mission's peak.
        if peak_c is None or peak_c < phase.baseplate_c:
            peak_c = phase.baseplate_c + (
                swing_c / 2 if phase.delta_t_c else self.ready["peak_above_c"]
            )
        shared = 12 * per_hour * arrhenius_273(1414, peak_c, 313)
        dwell = (min(hours, 2) / 2) ** (1 / 3)
        self.peak_c = peak_c
        return shared * (swing_c / 20) ** 4, shared * dwell * (swing_c / 20) ** 1.9


@lru_cache(maxsize=256)
def accelerations(phase: Phase) -> Accelerations:
    profile = _Profile(phase)
    case, solder = profile.cycling()
    assumed, warnings = [], []
    if solder and profile.peak_c != phase.max_temperature_c:
        assumed.append(f"max_temperature_c {profile.peak_c:g}")
    guessed = bool(profile.borrowed)
    humidity_percent = profile.take("humidity_percent", phase.humidity_percent)
    grms = profile.take("vibration_grms", phase.vibration_grms)
    if profile.borrowed:
        assumed.append(f"profile {profile.name}: {', '.join(profile.borrowed)}")
    if not phase.profile and (guessed or (profile.borrowed and profile.name != "leo")):
        warnings.append(
            f"FIDES needs a life profile, and the ready one named {profile.name} fills in for it. "
            "Set profile in [mission], or cycles, delta_t_c, humidity_percent and vibration_grms."
        )
    elif profile.borrowed and profile.name[:3] in ("leo", "geo") and phase.environment != "SF":
        warnings.append(
            f"FIDES has no environment factor, and takes the orbit's profile {profile.name} in "
            f"{phase.environment}. Give that phase its own profile, such as launch."
        )
    if phase.cycles and phase.cycle_hours:
        share = phase.cycles * phase.cycle_hours / phase.hours
        if share > 1.05 or (share < 0.7 and phase.hours > 1.4 * HOURS_PER_YEAR):
            warnings.append(
                f"cycles × cycle_hours is {100 * share:.0f} % of the phase {phase.name}. "
                "Check cycles: it is the count over the whole phase, not over a year."
            )
    if grms > _MOST_GRMS:
        warnings.append(f"FIDES's vibration law ends at {_MOST_GRMS} Grms, and is extrapolated.")
    humidity, mechanical = (humidity_percent / 70) ** 4.4, (grms / 0.5) ** 1.5
    return Accelerations(case, solder, humidity, mechanical, tuple(assumed), tuple(warnings))
