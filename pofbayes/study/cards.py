"""The [cards], [priors] and [evidence] tables."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter

from pofbayes.core.errors import suggest
from pofbayes.io.bom.lines import CATEGORIES
from pofbayes.study.spec import Celsius, ErrorFactor, File, Fraction, Real, Spec, as_list

SOURCE_ERROR_FACTORS = {
    "field": 2.0,
    "vendor": 5.0,
    "given": 5.0,
    "mil217f": 10.0,
    "mil217f_count": 10.0,
    "esa": 10.0,
    "fides": 10.0,
    "telcordia": 10.0,
    "217plus": 10.0,
    "surrogate": 10.0,
    "expert": 3.0,
    "generic": 10.0,
}
"""Each source of rates, best first, with the default error factor that its parts share."""

Cov = Annotated[Real, Field(ge=1e-4, le=10)]


def _number_or_table(number: Any, keys: Collection[str], what: str) -> PlainValidator:
    """Validate a number, or a table of numbers by such keys."""

    def validate(value: Any) -> Any:
        for key in value if isinstance(value, dict) else ():
            if key not in keys:
                raise ValueError(f"{key!r} is no {what}. {suggest(str(key), keys)}")
        kind = dict[str, number] if isinstance(value, dict) else number
        return TypeAdapter(kind, config={"allow_inf_nan": False}).validate_python(value)

    return PlainValidator(validate, json_schema_input_type=number | dict[str, number])


_Numbers = float | dict[str, float]
_ErrorFactors = Annotated[_Numbers, _number_or_table(ErrorFactor, SOURCE_ERROR_FACTORS, "source")]
_RatioLimit = Annotated[_Numbers, _number_or_table(Fraction, CATEGORIES, "category")]
_HeatLimit = Annotated[_Numbers, _number_or_table(Celsius, CATEGORIES, "category")]


class Priors(Spec):
    cov: Cov = Field(0.5, description="A part's standard deviation ÷ mean, where it states none.")
    source_error_factor: _ErrorFactors = Field(
        {}, description="The error that a source's parts share: a number, or one a source."
    )

    def error_factor(self, source: str) -> float:
        stated = self.source_error_factor
        return (
            stated.get(source, SOURCE_ERROR_FACTORS[source]) if isinstance(stated, dict) else stated
        )


class Derating(Spec):
    """Limits above which a part is listed: each a number, or one a category."""

    voltage_ratio: _RatioLimit = Field({}, description="The most applied ÷ rated voltage.")
    power_ratio: _RatioLimit = Field({}, description="The most dissipated ÷ rated power.")
    current_ratio: _RatioLimit = Field({}, description="The most applied ÷ rated current.")
    temperature_c: _HeatLimit = Field(
        {}, description="The highest temperature of a part or its junction."
    )


class Card(Spec):
    bom: File = Field(description="The bill of materials, as exported.")
    parts: File | None = Field(None, description="More columns, matched on part_number.")
    baseplate_c: Celsius | None = Field(None, description="In place of the mission's.")
    columns: dict[str, str] = Field({}, description="Our name of a column = the BOM's header.")
    handbook: Literal["mil217f", "mil217f_count", "esa", "fides", "telcordia", "217plus"] = Field(
        "mil217f", description="Rates the lines that give no rate or source of their own."
    )
    derating: Derating = Field(default_factory=Derating, description="In place of the defaults.")


class Evidence(Spec):
    ledger: Annotated[
        tuple[File, ...], BeforeValidator(as_list, json_schema_input_type=str | list[str])
    ] = Field((), description="The file of tests and flight hours, or a list of them.")
