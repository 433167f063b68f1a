"""Section 6: diodes, transistors, thyristors and optoelectronics."""

import math

from pofbayes.handbooks.environments import arrhenius_273
from pofbayes.handbooks.mil217f.forms import Quality, Stress, product, table
from pofbayes.handbooks.part import Part
from pofbayes.handbooks.rating import Setting
from pofbayes.handbooks.tables import Style

# Metal: πT's slope in kelvin, its factor to a voltage ratio of 0.4, and that factor's slope above.
_METALS = {"gold": (2903, 0.1, 2.0), "aluminium": (5794, 0.38, 7.55)}


def diode(part: Part, style: Style, quality: Quality) -> Stress:
    ratio = part.ratio("voltage_ratio") if "stressed" in style else None
    fixed = {
        "pi_s": 1.0 if ratio is None else 0.054 if ratio <= 0.3 else ratio**2.43,
        "pi_c": part.pick("contact", table("contact"), "bonded"),
    }
    if "stack" in style:
        fixed["junctions"] = part.needed("junctions", "the rate is for one junction", low=1)
    return product(style, quality, **fixed)


def rf_diode(part: Part, style: Style, quality: Quality) -> Stress:
    pi_a = pi_r = 1.0
    if style.name == "varactor":
        pi_a = part.pick("application", table("application.varactor"), "voltage_control")
    if style.name == "pin":
        pi_r = max(0.326 * math.log(part.number("rated_power_w", 10)) - 0.25, 0.5)
    return product(style, quality, pi_a=pi_a, pi_r=pi_r)


def bipolar(part: Part, style: Style, quality: Quality) -> Stress:
    rated_w = part.number("rated_power_w", 0.5)
    fixed = {
        "pi_r": 0.43 if rated_w <= 0.1 else rated_w**0.37,
        "pi_s": 0.045 * math.exp(3.1 * part.ratio("voltage_ratio")),
    }
    if style.name == "bjt":
        fixed["pi_a"] = part.pick("application", table("application.transistor"), "switching")
    else:
        part.within("rated_power_w", rated_w, 0, 1)
    return product(style, quality, **fixed)


def fet(part: Part, style: Style, quality: Quality) -> Stress:
    rated_w = part.number("rated_power_w", 0.5)
    reached = [row for row in table("power_fet").values() if rated_w >= float(row.key)]
    if reached:
        return product(style, quality, pi_a=part.use(reached[-1]))
    pi_a = part.pick("application", table("application.transistor"), "switching")
    return product(style, quality, pi_a=pi_a)


def rf_power_bipolar(part: Part, style: Style, quality: Quality) -> Stress:
    frequency_ghz = part.needed("frequency_mhz", "the base rate goes by it", high=5000) / 1000
    power_w = part.needed("output_power_w", "the base rate goes by it", high=600)
    part.within("output_power_w", power_w, 1, 600)
    pi_a = 7.6
    if part.choice("application", ("cw", "pulsed"), "cw") == "pulsed":
        pi_a = 6 * min(max(part.number("pulse_duty", 0.2, high=1), 0.01), 0.3) + 0.4
    slope_k, low, steep = _METALS[part.choice("metallization", _METALS, "gold")]
    ratio = part.ratio("voltage_ratio", 0.45, most=0.55)
    rest = product(
        style,
        quality,
        base_fpmh=0.032 * math.exp(0.354 * frequency_ghz + 0.00558 * power_w),
        pi_a=pi_a,
        pi_m=part.pick("matching", table("matching"), "both"),
    )

    def stress(setting: Setting, pi_e: float) -> tuple[float, dict[str, float]]:
        fpmh, used = rest(setting, pi_e)
        # The handbook's πT starts at 100 °C, and holds that value below.
        heat = arrhenius_273(slope_k, max(setting.temperature_c, 100), 373)
        pi_t = heat * (low if ratio <= 0.4 else steep * (ratio - 0.35))
        return fpmh * pi_t, used | {"pi_t": pi_t}

    return stress


def gaas_fet(part: Part, style: Style, quality: Quality) -> Stress:
    power_w = part.number("output_power_w", 0.05, high=6)
    base_fpmh, pi_a = style["lb"], 1.0
    if power_w >= 0.1:
        frequency_mhz = part.needed("frequency_mhz", "the base rate goes by it", high=10_000)
        part.within("frequency_mhz", frequency_mhz, 4000, 10_000)
        base_fpmh = 0.0093 * math.exp(0.429 * frequency_mhz / 1000 + 0.486 * power_w)
        pi_a = part.pick("application", table("application.gaas_fet"), "cw")
    elif frequency := part.known("frequency_mhz"):
        part.within("frequency_mhz", frequency, 1000, 10_000)
    pi_m = part.pick("matching", table("matching"), "both")
    return product(style, quality, base_fpmh=base_fpmh, pi_a=pi_a, pi_m=pi_m)


def thyristor(part: Part, style: Style, quality: Quality) -> Stress:
    ratio = part.ratio("voltage_ratio")
    pi_r = part.number("rated_current_a", 1) ** 0.4
    return product(style, quality, pi_r=pi_r, pi_s=0.1 if ratio <= 0.3 else ratio**1.9)


def display(part: Part, style: Style, quality: Quality) -> Stress:
    characters = part.number("elements", 7, low=1)
    return product(style, quality, base_fpmh=style["lb"] + style["character"] * characters)


def laser(part: Part, style: Style, quality: Quality) -> Stress:
    pulsed = part.choice("application", ("cw", "pulsed"), "cw") == "pulsed"
    return product(
        style,
        quality,
        pi_i=part.number("current_a", 0.5, high=25) ** 0.68,
        pi_a=math.sqrt(part.number("pulse_duty", 0.6, high=1)) if pulsed else 4.4,
        pi_p=1 / (2 * (1 - part.ratio("power_ratio", most=0.95))),
    )
