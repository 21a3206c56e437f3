"""A contrast: a pair of conditions, or any weighting of them."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Annotated, Any, Self

from pydantic import GetPydanticSchema, PlainSerializer, PlainValidator, TypeAdapter, field_validator

from ride_core.settings.base import Name, Number, Section, setting


class Contrast(tuple[str, ...]):
    """Its conditions, starting with one of positive weight. A pair equals the plain tuple (first, second)."""

    weights: tuple[float, ...] = (1, -1)

    @classmethod
    def weighted(cls, weights: Mapping[str, float]) -> Self:
        first = next(name for name, weight in weights.items() if weight > 0)
        conditions = cls(dict.fromkeys([first, *filter(weights.get, weights)]))
        conditions.weights = tuple(weights[name] for name in conditions)
        return conditions

    @property
    def is_pair(self) -> bool:
        return self.weights == (1, -1)

    @property
    def opposed(self) -> list["Contrast"]:
        """Each pair of its conditions whose weights differ in sign."""
        pairs = product(zip(self, self.weights, strict=True), repeat=2)
        return [Contrast((first, second)) for (first, up), (second, down) in pairs if up > 0 > down]

    def combine(self, values: Iterable[Any]) -> Any:
        """The contrast of one number or array for each condition, in their order."""
        return sum(weight * value for weight, value in zip(self.weights, values, strict=True))

    def formula(self, minus: str = "minus", plus: str = "plus") -> str:
        terms = [
            f"{plus if weight > 0 else minus} {'' if abs(weight) == 1 else f'{abs(weight):g} × '}{name}"
            for name, weight in zip(self, self.weights, strict=True)
        ]
        return " ".join(terms).removeprefix(f"{plus} ")


class Weights(Section):
    weights: dict[Name, Number] = setting(
        ..., "In place of a pair: a weight for each condition. They must add up to 0."
    )

    @field_validator("weights")
    @classmethod
    def _add_up_to_zero(cls, weights: dict[str, float]) -> dict[str, float]:
        largest = max(map(abs, weights.values()), default=0)
        if not 1e-6 <= largest <= 1e6:
            raise ValueError("give at least two conditions a weight of ordinary size, such as 1 and -1.")
        if abs(total := math.fsum(weights.values())) > 1e-5 * largest:
            raise ValueError(
                f"the weights add up to {total:g}, so conditions that are all alike would show an effect. "
                "Make them add up to 0; whole numbers, such as 2, -1 and -1, do so exactly."
            )
        return weights


def _read(given: Any) -> Contrast:
    if isinstance(given, Contrast):
        return given
    if isinstance(given, dict):
        return Contrast.weighted(Weights.model_validate(given).weights)
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise ValueError(
            "a contrast is two conditions, as [a, b], or their weights, as {weights: {a: 2, b: -1, c: -1}}."
        )
    return Contrast(TypeAdapter(list[Name], config=Section.model_config).validate_python(given))


def _written(contrast: Contrast) -> Any:
    weights = dict(zip(contrast, contrast.weights, strict=True))
    return list(contrast) if contrast.is_pair else {"weights": weights}


ContrastSetting = Annotated[
    Contrast,
    GetPydanticSchema(lambda _, handler: handler(Any)),
    PlainValidator(_read, json_schema_input_type=tuple[Name, Name] | Weights),
    PlainSerializer(_written),
]
