"""Published examples of acceleration, cycle counting, creep and interference."""

from pathlib import Path

import pofbayes
from benchmarks.validation.row import Row
from pofbayes import physics

_MANUAL = "Manual of the reliability package"


def _interference() -> float:
    stress = {"dist": "normal", "mean": 20, "sd": 6, "scatter": True}
    finding = {"model": "stress_strength", "stress": stress}
    finding["strength"] = stress | {"mean": 40, "sd": 7}
    study = pofbayes.Study.from_tables({"mission": {"hours": 1}, "findings": {"x": finding}})
    return pofbayes.run(study).to_dict()["findings"]["x"]["p_fail"]["mean"]


def rows(shared: Path | None) -> list[Row]:
    at_55, at_46 = physics.arrhenius_factor(ea_ev=0.7, use_c=[55, 46], test_c=125).tolist()
    cycles = physics.rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    parameter = physics.larson_miller_parameter(temperature_c=(900 - 32) / 1.8, hours=9878)
    rupture = physics.creep_rupture_hours(
        temperature_c=(1100 - 32) / 1.8,
        stress_mpa=1,
        reference_stress_mpa=1,
        larson_miller_k=parameter,
        slope_k=1,
    )
    return [
        Row(
            "NASA/SP-20230004376",
            "Arrhenius factor, 0.7 eV, 125 to 55 °C",
            77.8,
            at_55,
            0.005,
            "Rounded constants, 273 K and k = 8.62e-5, give the printed figure.",
        ),
        Row("ATR-2024-02067", "Arrhenius factor, 0.7 eV, 125 to 46 °C", 156.1, at_46, 0.001),
        *(
            Row(
                "ASTM E1049, rainflow example",
                f"Cycles of range {size}",
                count,
                float(cycles.counts[cycles.ranges == size].sum()),
                0,
            )
            for size, count in {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}.items()
        ),
        Row(_MANUAL, "Larson-Miller parameter, °R", 32624.83, 1.8 * float(parameter), 1e-4),
        Row(_MANUAL, "Hours to creep rupture at 1100 °F", 8.2752, float(rupture), 1e-4),
        Row(_MANUAL, "Stress-strength probability of failure", 0.0150298, _interference(), 1e-3),
    ]
