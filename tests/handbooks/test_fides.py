import math

import pytest

from pofbayes.handbooks import fides
from pofbayes.study.mission import Mission

UNIT = {"pi_induced": 1, "pi_pm": 1, "pi_process": 1}
# Every acceleration law is 1 here.
REFERENCE = {
    "baseplate_c": 20, "rise_c": 0, "hours": 24, "cycles": 2, "delta_t_c": 20,
    "max_temperature_c": 40, "humidity_percent": 70, "vibration_grms": 0.5, **UNIT,
}  # fmt: skip


@pytest.mark.parametrize(
    ("inputs", "fit"),
    [
        ({"style": "tantalum_chip", "voltage_ratio": 0.4}, 0.54),
        ({"style": "ceramic_class2", "voltage_ratio": 0.3, "capacitance_uf": 0.001}, 0.08),
        ({"style": "ceramic_class2", "voltage_ratio": 0.3, "capacitance_uf": 10}, 1.2),
        (
            {
                "style": "CDR",
                "description": "1nF C0G",
                "capacitance_uf": 0.001,
                "voltage_ratio": 0.3,
            },
            0.05,
        ),
        ({"style": "multilayer_inductor"}, 0.05),
        ({"style": "network", "elements": 4}, 0.02 * 0.99),
        ({"style": "foil_smd", "resistance_ohm": 100, "duty_cycle": 0}, 0.18 * 0.86),
        ({"style": "pcb_connector", "pins": 16, "mounting": "press_fit"}, 0.1 * 4 * 0.2 * 0.8),
        ({"style": "oscillator_smd", "current_ratio": 0.9}, 1.63 * (5 * 0.31 + 0.6)),
        ({"style": "board", "connections": 800, "track_width_um": 220}, 5e-4 * 800 * 0.75 * 0.98),
        ({"style": "mosfet", "rated_power_w": 20, "package": "D2PAK"}, 0.0202 + 0.02519),
        (
            {"style": "signal_diode", "voltage_ratio": 0.2, "package": "melf"},
            0.0044 * 0.056 + 0.04764,
        ),
    ],
)
def test_at_reference_conditions_the_weights_add_up(inputs, fit):
    assert fides.rate(**REFERENCE, **inputs).fit == pytest.approx(fit, rel=1e-6)


def test_an_ic_term_by_term():
    rating = fides.rate(
        style="microcontroller", package="LQFP-64", pins=64, baseplate_c=30, rise_c=20,
        duty_cycle=0.25, hours=100, cycles=50, cycle_hours=0.25, delta_t_c=40, max_temperature_c=60,
        humidity_percent=35, vibration_grms=2, placement="digital_interface", pi_application=2,
        pi_ruggedising=1, part_grade=1, process_grade=0.5,
    )  # fmt: skip
    peak = 6 * math.exp(1414 * (1 / 313 - 1 / 333))
    physical = (
        0.075 * 0.25 * math.exp(11604 * 0.7 * (1 / 293 - 1 / 323))
        + 64**0.73 * (math.exp(-8.57) * peak * 16 + math.exp(-6.96) * peak * 0.5 * 2**1.9)
        + 64**0.73 * math.exp(-11.57) * 8
        + 64**1.13 * math.exp(-7.75) * 0.75 * 0.5**4.4 * math.exp(11604 * 0.9 * (1 / 293 - 1 / 303))
    )
    expected = physical * 3.2 ** (0.511 * math.log(6.3)) * math.exp(-0.69 + 1.0395)
    assert (rating.fit, rating.operating_fit) == pytest.approx((expected, 4 * expected))
    assert not rating.warnings


def test_the_guides_self_heating_applies_only_without_a_temperature():
    line = {"style": "power_transformer", "profile": "geo", **UNIT}
    assert fides.rate(**line).factors["pi_thermal"] == pytest.approx(0.306, abs=5e-4)
    assert fides.rate(**line).fit == pytest.approx(fides.rate(**line, rise_c=30).fit)


def test_a_ready_profile_is_its_keys_and_a_missing_one_is_warned_of():
    keys = {"hours": 240, "cycles": 10, "delta_t_c": 5, "vibration_grms": 0.01}
    ready = fides.rate(style="chip_resistor", profile="geo")
    assert ready.fit == pytest.approx(fides.rate(style="chip_resistor", **keys).fit, rel=1e-5)
    assert not ready.warnings
    assert "life profile" in fides.rate(style="chip_resistor").warnings[0]


def test_phases_share_the_missions_cycles_and_a_profile_of_their_own_wins():
    phases = [
        {"name": "launch", "hours": 10, "profile": "launch"},
        {"name": "early", "hours": 30},
        {"name": "late", "hours": 60, "delta_t_c": 8},
    ]
    timeline = Mission(cycles=1000, delta_t_c=20, phases=phases).timeline()
    assert [(p.cycles, p.delta_t_c) for p in timeline] == [(None, None), (300, 20), (600, 8)]


def test_a_stated_base_that_leaves_out_the_pins_says_so():
    few, many = (fides.rate(style="rectangular", pins=n, base_fit=0.2) for n in (4, 100))
    assert few.fit == many.fit
    assert any("the whole λ0" in each for each in many.warnings)


def test_the_dormant_ratio_never_applies():
    rates = [fides.rate(style="sram", duty_cycle=0.2, dormant_ratio=r).fit for r in (0, 1)]
    assert rates[0] == rates[1]


def test_a_yearly_count_of_cycles_in_a_long_phase_is_questioned():
    line = {"style": "fuse", "delta_t_c": 20, "cycle_hours": 1.6, "hours": 43830}
    assert "20 % of the phase" in fides.rate(**line, cycles=5475).warnings[0]
    assert not fides.rate(**line, cycles=27375).warnings


def test_a_diode_of_over_an_ampere_is_a_rectifier():
    rating = fides.rate(category="diode", rated_current_a=8, **REFERENCE)
    assert rating.factors["thermal_fit"] == pytest.approx(0.1574)


def test_an_orbits_profile_at_launch_is_questioned():
    assert not fides.rate(style="fuse", profile="leo").warnings
    assert (
        "its own profile" in fides.rate(style="fuse", profile="leo", environment="ML").warnings[0]
    )
