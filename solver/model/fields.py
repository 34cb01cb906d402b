"""Each input's label, unit, range and description, stated once on its dataclass field.

Validation, the scenario file, the forms, the tooltips and the format reference all read these.
"""

import math
from dataclasses import MISSING, dataclass, field, fields
from datetime import date, datetime
from numbers import Real
from typing import Any, Literal

from peakshare.solver.common.errors import InputError

Kind = Literal["number", "integer", "numbers", "integers", "text", "texts", "flag", "date"]

# Far beyond any real site, and small enough that no product of inputs overflows.
LARGEST = 1e12


@dataclass(frozen=True)
class Spec:
    """What one input means and which values it takes. Bounds apply to each item of a list."""

    label: str
    unit: str
    help: str
    kind: Kind = "number"
    low: float = 0.0
    high: float = LARGEST
    below_high: bool = False
    choices: tuple[str, ...] = ()

    def allowed(self, scale: float = 1.0) -> str:
        """The permitted values, in words, in a unit that is `scale` times finer."""
        if self.choices:
            start = "a list of " if self.kind == "texts" else "one of "
            return start + ", ".join(f'"{choice}"' for choice in self.choices)
        plain = {
            "text": "text in quotes",
            "texts": "a list of texts in quotes",
            "flag": "true or false",
            "date": "a date without quotes, such as 2024-03-31",
        }
        if self.kind in plain:
            return plain[self.kind]
        noun = {
            "number": "a number",
            "integer": "a whole number",
            "numbers": "a list of numbers",
            "integers": "a list of whole numbers",
        }[self.kind]
        high = f"{self.high * scale:,.0f}" if self.high < LARGEST else f"{self.high:g}"
        low = f"{self.low * scale:,.0f}" if self.low <= -1000 else f"{self.low * scale:g}"
        return f"{noun} from {low} to {'below ' * self.below_high}{high}"

    def clean(self, value: object) -> object:
        """`value` in its canonical type. Raises ValueError if it is not permitted."""
        if self.kind not in ("numbers", "integers", "texts"):
            return self._clean_item(value)
        if not isinstance(value, list | tuple):
            raise ValueError
        return tuple(self._clean_item(item) for item in value)

    def _clean_item(self, value: object) -> object:
        if self.kind in ("text", "texts"):
            valid = isinstance(value, str) and (not self.choices or value in self.choices)
        elif self.kind == "flag":
            valid = isinstance(value, bool)
        elif self.kind == "date":
            valid = isinstance(value, date) and not isinstance(value, datetime)
        else:
            return self._clean_number(value)
        if not valid:
            raise ValueError
        return value

    def _clean_number(self, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, (float, Real)):  # Real is slow
            raise ValueError
        number = float(value)
        if not self.low <= number <= self.high or (self.below_high and number == self.high):
            raise ValueError
        if self.kind in ("number", "numbers"):
            return number
        if number != math.floor(number):
            raise ValueError
        return int(number)


def entry(label: str, unit: str, help: str, default: object = MISSING, **rules: Any) -> Any:
    """A dataclass field that carries its `Spec`."""
    return field(default=default, metadata={"spec": Spec(label, unit, help, **rules)})


def specs(model: Any) -> dict[str, Spec]:
    """The specs of a dataclass (or of an instance), by field name."""
    return {item.name: item.metadata["spec"] for item in fields(model) if item.metadata}


class Checked:
    """Base of frozen dataclasses whose entries are checked and made canonical on creation."""

    def __post_init__(self) -> None:
        model: Any = self
        for item in fields(model):
            value = getattr(self, item.name)
            if not item.metadata or (value is None and item.default is None):
                continue
            spec = item.metadata["spec"]
            try:
                object.__setattr__(self, item.name, spec.clean(value))
            except (ValueError, OverflowError):
                raise InputError(
                    f"{item.name} is {_shown(value)}: it must be {spec.allowed()}.", item.name
                ) from None
        self._check_together()

    def _check_together(self) -> None:
        """Rules that involve more than one field."""


def _shown(value: object) -> str:
    text = f"the text {value!r}" if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."
