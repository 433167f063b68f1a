"""The constants and conditions of all laws: what each may be, and what it means."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, Field

from pofbayes.study.spec import NonNegative, Positive, Real, above_absolute_zero
from pofbayes.study.uncertain import Value, uncertain

# Creep and electromigration tests run far hotter than parts do, so kelvin gets only a warning.
AnyCelsius = Annotated[Real, AfterValidator(above_absolute_zero)]
_Percent = Annotated[NonNegative, Field(le=100)]
_Energy = Annotated[Real, Field(ge=-10, le=10)]


class Key(NamedTuple):
    number: Any
    description: str

    @property
    def support(self) -> Literal["real", "positive"]:
        """Say where a distribution of it may lie."""
        return "real" if self.number in (Real, AnyCelsius, _Energy) else "positive"


LIFE = {
    "scale": Key(Positive, "Weibull, gamma or log-logistic scale, at the test conditions."),
    "shape": Key(Positive, "Weibull, gamma or log-logistic shape."),
    "median": Key(Positive, "Lognormal median, at the test conditions."),
    "sigma": Key(Positive, "Lognormal standard deviation of ln(life)."),
    "mean": Key(Positive, "Normal or exponential mean, at the test conditions."),
    "sd": Key(Positive, "Normal standard deviation."),
    "b10": Key(Positive, "The life that 90 % outlast, in place of the scale, median or mean."),
}
CONSTANTS = {
    "ea_ev": Key(_Energy, "Activation energy. It is negative where cold does more harm."),
    "exponent": Key(NonNegative, "Life goes as the stress to minus this power."),
    "frequency_exponent": Key(NonNegative, "Norris-Landzberg: the power of frequency or dwell."),
    "gamma_ev_mpa": Key(NonNegative, "Zhurkov: how far one MPa lowers the barrier."),
    "gamma_cm_mv": Key(NonNegative, "Dielectric breakdown: the fall in ln(life) per MV/cm."),
    "ultimate_mpa": Key(Positive, "Basquin: the ultimate strength, for Goodman's rule."),
    "distance_mm": Key(Positive, "Engelmaier: from the part's neutral point to the joint."),
    "joint_height_mm": Key(Positive, "Engelmaier: the solder's thickness."),
    "cte_mismatch_ppm_k": Key(Real, "Engelmaier: the difference in expansion, part to board."),
    "strain_factor": Key(Positive, "Engelmaier: F, from 0.7 to 1.5. Default: 1."),
    "board_edge_mm": Key(Positive, "Steinberg: the board's edge parallel to the part."),
    "board_thickness_mm": Key(Positive, "Steinberg: the board's thickness."),
    "part_length_mm": Key(Positive, "Steinberg: the part's length."),
    "part_constant": Key(Positive, "Steinberg: C; 1 for a DIP, 1.75 a BGA, 2.25 leadless."),
    "position_factor": Key(Positive, "Steinberg: r; 1 at the board's centre, the default."),
    "natural_frequency_hz": Key(Positive, "The first mode of the board or panel."),
    "transmissibility": Key(Positive, "Q at that mode. Default for a board: √frequency."),
    "stress_mpa_pa": Key(Positive, "Acoustic fatigue: the static stress under one pascal."),
    "fatigue_coefficient_mpa": Key(Positive, "Acoustic fatigue: Basquin's σf."),
    "larson_miller_k": Key(Positive, "The Larson-Miller parameter at the reference stress."),
    "reference_stress_mpa": Key(Positive, "Larson-Miller: the stress where that parameter holds."),
    "slope_k": Key(Positive, "Larson-Miller: the parameter's fall for ten times the stress."),
    "larson_miller_c": Key(Positive, "Larson-Miller: C. Default: 20."),
    "thickness_um": Key(Positive, "Atomic oxygen: the depth that may be lost."),
    "erosion_yield_cm3": Key(Positive, "Atomic oxygen: the volume lost per atom."),
    "allowed_wear_mm3": Key(Positive, "Archard: the volume that may be lost."),
    "wear_rate_mm3_n_m": Key(Positive, "Archard: the specific wear rate."),
    "load_rating_n": Key(Positive, "A bearing's basic dynamic load rating."),
}
CONDITIONS = {
    "temperature_c": Key(AnyCelsius, "The temperature where the mechanism acts."),
    "stress": Key(NonNegative, "Any stress on a ratio scale, in one unit throughout."),
    "voltage_v": Key(NonNegative, "The applied voltage."),
    "humidity_percent": Key(_Percent, "Relative humidity, from 0 to 100."),
    "current_density_a_cm2": Key(NonNegative, "The current density."),
    "stress_mpa": Key(NonNegative, "A steady tensile stress."),
    "field_mv_cm": Key(NonNegative, "The field across a dielectric, in MV/cm."),
    "delta_t_c": Key(NonNegative, "A cycle's full range of temperature."),
    "max_temperature_c": Key(AnyCelsius, "A cycle's highest temperature."),
    "mean_temperature_c": Key(AnyCelsius, "A cycle's mean temperature."),
    "cycles_per_day": Key(NonNegative, "How often the cycle comes."),
    "dwell_minutes": Key(Positive, "The time held at a cycle's extreme."),
    "amplitude_mpa": Key(NonNegative, "Half a cycle's range of stress."),
    "mean_mpa": Key(Real, "A cycle's mean stress. Default: 0."),
    "depth_of_discharge_percent": Key(_Percent, "A battery cycle's depth, from 0 to 100."),
    "psd_g2_hz": Key(NonNegative, "The acceleration spectral density at the board's mode."),
    "spl_db": Key(NonNegative, "The sound level in the third-octave band of the panel's mode."),
    "flux_per_cm2_s": Key(NonNegative, "Oxygen atoms on a face that looks along the flight."),
    "ram_angle_deg": Key(Real, "The surface normal's angle from the flight. Default: 0."),
    "load_n": Key(NonNegative, "The normal load, or a bearing's equivalent load."),
    "speed_m_s": Key(NonNegative, "The sliding speed."),
    "speed_rpm": Key(NonNegative, "The speed of rotation."),
}
KEYS = LIFE | CONSTANTS | CONDITIONS


def as_fields(keys: dict[str, Key]) -> dict[str, Any]:
    """Make an optional field of each key, which may be uncertain."""
    return {
        name: (
            Annotated[Value, uncertain(key.number)] | None,
            Field(None, description=key.description),
        )
        for name, key in keys.items()
    }
