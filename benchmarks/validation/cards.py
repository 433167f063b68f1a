"""The χ² figures that vendors print from their life tests."""

from pathlib import Path

import pandas as pd

import pofbayes
from benchmarks.validation.row import Row

ATR = "Aerospace ATR-2024-02067"
# Source, part, device hours, failures, test °C, use °C, Ea, confidence, and the published FIT.
VENDOR_TESTS = [
    ("Texas Instruments", "TMS320C40", 129_000, 3, 140, 55, 0.5, 0.6, 849),
    ("Maxim", "MAX8537", 9216, 0, 135, 25, 0.8, 0.6, 22.62),
    ("Fox Electronics", "FXO-HC33", 720_000, 0, 125, 25, 0.4, 0.6, 25.5),
    ("Avago", "HDJD-J822 at 87 °C", 231_000, 0, 87, 87, 0.7, 0.6, 3968),
    ("Avago", "HDJD-J822 at 57 °C", 231_000, 0, 87, 57, 0.7, 0.9, 1277),
    (ATR, "no failures", 1_066_766_444, 0, 55, 55, 0.7, 0.6, 0.85893),
    (ATR, "one failure", 1_998_092_970, 1, 55, 55, 0.7, 0.6, 1.0121),
    (ATR, "two failures", 6_465_777_234, 2, 55, 55, 0.7, 0.6, 0.480),
]
# By the published FIT.
ROUNDED_CONSTANTS = {
    849: "Rounded constants, 273 K and k = 8.617e-5, give the printed figure.",
    22.62: "Rounded constants, 273 K, k = 8.63e-5 and χ² = 1.83, give the printed figure.",
    1277: "Rounded constants, 273 K and k = 8.6e-5, give 1276 FIT.",
}


def rows(shared: Path | None) -> list[Row]:
    columns = [
        "device_hours",
        "failures",
        "test_temperature_c",
        "temperature_c",
        "ea_ev",
        "confidence",
    ]
    bom = pd.DataFrame([test[2:-1] for test in VENDOR_TESTS], columns=columns)
    bom.insert(0, "reference", [f"U{index + 1}" for index in bom.index])
    tables = {"mission": {"years": 1, "environment": "GB"}, "cards": {"card": {"bom": bom}}}
    lines = pofbayes.run(pofbayes.Study.from_tables(tables), draws=100).to_dict()["cards"]["card"][
        "lines"
    ]
    return [
        Row(
            source,
            f"χ² bound at {confidence:.0%}, {part}, FIT",
            published,
            line["point_fit"],
            reason=ROUNDED_CONSTANTS.get(published, ""),
        )
        for (source, part, *_, confidence, published), line in zip(VENDOR_TESTS, lines, strict=True)
    ]
