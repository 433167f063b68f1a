"""A line's category, by a vote of its description, footprint, value, number and designator.

No one of them can be trusted: connectors are called U, and ferrites sit on resistors' footprints.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from pofbayes.io.bom.designators import letters
from pofbayes.io.bom.values import plain


def _any_of(patterns: Mapping[str, str], around: str) -> re.Pattern[str]:
    """Join patterns, so that a match's `lastgroup` is its category."""
    groups = "|".join(f"(?P<{category}>{pattern})" for category, pattern in patterns.items())
    return re.compile(around.format(groups), re.IGNORECASE)


# No word starts with a digit or a space, and saying so spares trying every word there.
_WORD = r"(?<![a-z])(?=[^\W\d])(?:{})s?(?![a-z])"
# Phrases whose first noun would mislead.
_PHRASES = _any_of(
    {
        "ic": r"(?:led|relay|mosfet|fet|gate|switch|coil) (?:driver|controller)|e-?fuse"
        r"|(?:analog|load|rf|usb|bus|ethernet|distribution|side) switch(?:es)?|ideal diode"
        r"|switched.capacitor|digital pot(?:entiometer)?|opto.?(?:coupler|isolator)",
        "connector": r"(?:fuse|battery|cell|relay|ic|dip|transistor) ?(?:holder|clip"
        r"|socket|contact)",
        "fuse": r"poly ?(?:switch|fuse)|resettable|pptc",
        "diode": r"^ic\W+(?:\S+ )?(?:esd|tvs)|(?:esd|tvs) (?:array|diode|suppressor|solution)",
        "other": r"(?:saw|ceramic|crystal|band ?pass|low ?pass) filter|solar cell"
        r"|(?:chip|patch) antenna",
    },
    _WORD,
)
_NOUNS = _any_of(
    {
        "capacitor": r"capacitor|e?cap|mlcc|supercap\w*|tantalum|kondensator|condensat\w+|elko"
        r"|电容|コンデンサ",
        "resistor": r"resistor|res|thermistor|varistor|potentiometer|trimpot|trimmer|rtd|ntc"
        r"|widerstand|r[eé]sistance|resistencia|电阻|抵抗",
        "inductor": r"inductor|ind|ferrite(?: ?bead)?|bead|choke|coil|transformer|xfmr|drossel"
        r"|电感|磁珠|インダクタ",
        "diode": r"diode|diodo|led|schottky|zener|tvs|rectifier|photodiode|varactor"
        r"|二极管|ダイオード",
        "transistor": r"transistor|trans|mosfet|j?fet|bjt|npn|pnp|igbt|hemt|[np]mos"
        r"|[np].ch(?:annel)?|thyristor|triac|scr|phototransistor|三极管|トランジスタ",
        "ic": r"ic|integrated circuit|microcircuit|芯片",
        "connector": r"connector|conn?|(?:pin ?)?(?:header|socket)|pinhd|hdr\w?|receptacle|rcpt"
        r"|plug|jack|terminal ?block|screw ?terminal|d.?sub|micro.d|pc.?104|u\.fl|jst|molex"
        r"|holder|stecker|buchse|conector|连接器|排针|コネクタ",
        "crystal": r"crystal|xtal|oscillator|osc|resonator|quar[t]?z|[tov]cxo|晶振|水晶",
        "fuse": r"fuse|sicherung|保险丝|ヒューズ",
        "switch": r"switch(?:es)?|sw|(?:push ?)?button|btn|tactile|taster|开关|スイッチ",
        "relay": r"relay|relais|ssr|photomos|继电器|リレー",
        "other": r"battery(?! (?:charg|manag|monit|prot|fuel|gauge))|buzzer|speaker|antenna|saw"
        r"|microphone|balun",
    },
    _WORD,
)
_IC_WORDS = _any_of(
    {
        "ic": r"regulator|ldo|amplifier|op.?amp|comparator|(?:micro)?(?:controller|processor)|mcu"
        r"|fpga|cpld|(?:mp)?soc|asic|memory|e?eprom|flash|\w{0,2}ram|adc|dac|converter|driver"
        r"|transceiver|buffer|logic|multiplexer|supervisor\w*|monitor|charger|sensor|timer|pmic"
        r"|watch.?dog|radio|gyro\w*|accelerometer|imu|expander|translator|voltage reference"
    },
    _WORD,
)
_UNITS = _any_of(
    {
        "capacitor": r"[\d.]+ ?[pnu]\d*F|[\d.]+ ?[pnu]\d*(?=$|.*(?:X[5-8][RS]|C0G|NP0))",
        "inductor": r"[\d.]+ ?[num]\d*H|[\d.]+ ?k?(?:R|Ω|ohms?)? ?@ ?\d+ ?M(?:Hz)?",
        "crystal": r"[\d.]+ ?[kM]Hz",
        "resistor": r"[\d.]+ ?[mk]? ?(?:Ω|ohms?)|[\d.]+[kR]\d{0,2}",
    },
    "^(?:{})(?![a-z0-9])",
)
_FOOTPRINTS = _any_of(
    {
        "capacitor": r"CP?[_-]?\d{4}|CP?_|CAP[CPMAR]",
        "resistor": r"R[_-]?\d{4}|R_|RES[CMA]|THRM",
        "inductor": r"L[_-]?\d{4}|L_|IND[CPM]",
        "diode": r"D_|SOD|DO-?\d|DIO[MCA]|LED",
        "connector": r"USB|SM[AP]_\w|micro.?SD|RJ\d\d|hrs|hirose|samtec",
        "ic": r".*(?:QFP|BGA|QFN|SSOP|MSOP|LGA|CSP)",
    },
    "^(?:{})",
)
_FAMILIES = _any_of(
    {
        "capacitor": r"G[RCJ][MT]\d\d|CL\d\d[A-C]|C\d{4}[CX]\d|CC\d{4}[A-Z]R|CGA\d|TAJ[A-E]"
        r"|T49\d|CDR\d\d|CWR\d\d|CKR\d\d|M39003|M39014|M123A|M32535",
        "resistor": r"CRCW|R[CT]\d{4}[A-J]|ERJ|ERA-|RMCF|RK73|WSL|[MD]55342|RN[CR]\d\d|RWR\d\d"
        r"|RLR\d\d",
        "inductor": r"BLM\d|LQ[WMHG]\d|MPZ\d|MMZ\d|XAL\d|SR[NRP]\d|IHLP|MI\d{4}[A-Z]",
        "diode": r"(?:JAN[A-Z]{0,3})?1N\d{3}|BA[TVS]\d\d|BZ[XT]\d|SM[ABC]J\d|P?ESD\d|PMEG|MMSZ"
        r"|MBR[A-Z]?\d|USBLC|TPD\dE|PRTR5|WS2812|SK6812",
        "transistor": r"(?:JAN[A-Z]{0,3})?2N\d{3}|BSS\d|BC[58]\d\d|MMBT|IR[FLH][A-Z]{0,2}\d{3}"
        r"|DM[NPG]\d|AO\d{4}|FD[NCS]\d|CSD\d{5}",
        "connector": r"DF\d\d|[BS]M?\d+B-[A-Z]{2}|(?:TSW|ESQ|SSW|SSQ|FTSH)-\d|M83513|USB(?![A-Z\d])"
        r"|HEADER",
        "crystal": r"AB[MS]\d|NX\d{4}|ECS-|CST[CN]E|FOX\d|SiT\d{4}",
    },
    "^(?:{})",
)
_FIRM = {
    "capacitor": "C CP CAP",
    "resistor": "R RN RV RT RP RA RS RTD TH NTC",
    "inductor": "L FB FER",
    "diode": "D LED CR ZD DZ TVS DS",
    "connector": "J CN CON CONN",
    "crystal": "Y XTAL OSC",
    "fuse": "F FU PTC",
    "switch": "SW BTN",
    "relay": "K RLY",
}
_LOOSE = {
    "transistor": "Q T TR VT",
    "ic": "U IC",
    "connector": "P JP X SV H USB",
    "inductor": "T TX",
    "switch": "S",
    "other": "BT BAT LS BZ ANT AE FL",
}
# A MOSFET's usual letter is Q, a transformer's T and a crystal's X, but others use them too.
_LETTERS = (
    {each: (category, 2.0) for category, all_ in _LOOSE.items() for each in all_.split()}
    | {each: (category, 3.6) for category, all_ in _FIRM.items() for each in all_.split()}
    | {
        "Q": ("transistor", 3.0),
        "IC": ("ic", 3.0),
        "X": ("connector", 1.0),
        "H": ("connector", 0.5),
    }
)
_STYLES = _any_of(
    {
        "capacitor": r"C[A-Z]{1,2}\d*$|PS$|ceramic|alumin|electrolytic|mica|glass|tantalum",
        "resistor": r"R(?!F|OM)[A-Z]{1,2}\d*$|wirewound|(?:thick|thin|metal).film|composition",
        "diode": r"switching|general.purpose|fast.recovery|transient|voltage.re|current.reg",
        "ic": r"(?:mos|bipolar|gaas).(?:digital|linear|pla|micro|mmic)|linear|digital"
        r"|cmos|ttl|pla$|pal$|\w*rom$|vhsic|vlsi|mmic|hybrid",
        "switch": r"toggle|slide|rocker|rotary|microswitch|thumbwheel|circuit.breaker",
        "relay": "contactor",
        "connector": r"rf.coax|coax|circular|rectangular|card.edge|rack|ribbon",
    },
    "^(?:{})",
)
_SAME_PACKAGE = re.compile(r"(?i)SOT|SC-?70|D.?PAK|TO-?\d")
_ASIDE = re.compile(r"(?i) (?:for|with|w/) .*", re.DOTALL)


def _group(pattern: re.Pattern[str], text: str) -> str | None:
    match = pattern.search(text) if text else None
    return match.lastgroup if match else None


@lru_cache(maxsize=4096)
def named_category(text: str) -> str | None:
    """Give the category of the first noun in a text that names a kind of part."""
    text = _ASIDE.sub("", plain(text).replace("_", " "))
    return _group(_PHRASES, text) or _group(_NOUNS, text)


def category_of_style(style: str) -> str | None:
    return named_category(style) or _group(_STYLES, style) or _group(_IC_WORDS, style)


def infer_category(
    references: Sequence[str], value: str, description: str, footprint: str, part_number: str
) -> str | None:
    classes = [letters(reference) for reference in references[:20]]
    return _vote(
        max(classes, key=classes.count, default=""), value, description, footprint, part_number
    )


@lru_cache(maxsize=4096)
def _vote(letter: str, value: str, description: str, footprint: str, number: str) -> str | None:
    value, description, footprint = plain(value), plain(description), plain(footprint)
    by_letter, weight = _LETTERS.get(letter, (None, 0.0))
    described = named_category(description)
    function = _group(_IC_WORDS, description) or _group(_IC_WORDS, value)
    # In "Buck regulator, integrated MOSFET" the noun is only a feature of the IC.
    feature = function and by_letter == "ic" and named_category(description[:12]) is None
    votes = [
        (described, 3.0 if feature else 4.0),
        (by_letter, weight),
        (function if feature or not described else None, 3.5),
        (named_category(value), 2.5),
        (_group(_UNITS, value) or _group(_UNITS, description), 2.5),
        (_group(_FAMILIES, number) or _group(_FAMILIES, value), 2.5),
        (named_category(footprint) or _group(_FOOTPRINTS, footprint.rpartition(":")[2]), 2.2),
        ("transistor" if letter == "T" and _SAME_PACKAGE.search(footprint) else None, 2.1),
        ("ic" if not by_letter and re.search(r"SO(?:T|IC|P)", footprint) else None, 1.0),
    ]
    tally: dict[str, float] = {}
    for category, points in votes:
        if category:
            tally[category] = tally.get(category, 0.0) + points
    return max(tally, key=tally.__getitem__, default=None)
