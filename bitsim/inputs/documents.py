"""TOML documents checked by pydantic, with errors that name the place and the mend."""

import tomllib
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from bitsim.errors import InputError, suggestion
from bitsim.inputs.quantities import parse_quantity
from bitsim.inputs.text import MEGABYTE, read_text

DOCUMENT_LIMIT = 2 * MEGABYTE


def quantity(like: str) -> BeforeValidator:
    """Marks a float field that is written with a unit of the same dimension as `like`."""
    return BeforeValidator(partial(parse_quantity, like=like))


Duration = Annotated[float, quantity("s")]
Length = Annotated[float, quantity("m")]
Speed = Annotated[float, quantity("m/s")]
Acceleration = Annotated[float, quantity("m/s2")]
Angle = Annotated[float, quantity("deg")]
AngularRate = Annotated[float, quantity("deg/s")]
Voltage = Annotated[float, quantity("V")]
Rate = Annotated[float, quantity("/h")]
Ratio = Annotated[float, quantity("")]


class Section(BaseModel):
    """A table of a document. An unknown key is an error that offers the nearest one."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise ValueError(f"unknown key '{key}'. {suggestion(str(key), known)}")
        return given


_Model = TypeVar("_Model", bound=BaseModel)


def load_document(path: Path, model: type[_Model], newest: int = 1) -> _Model:
    """Read a TOML file whose `format` is at most `newest`."""
    return validate(
        parse_toml(read_text(path, DOCUMENT_LIMIT), str(path)), model, str(path), newest
    )


def parse_toml(text: str, source: str) -> dict[str, Any]:
    if not text.strip():
        raise InputError(f"{source}: the file is empty. `bitsim new` lists examples to start from.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source}: not valid TOML: {error}. "
            'Text and quantities need straight quotes, as in at = "300s".'
        ) from None


def validate(
    content: Mapping[str, Any], model: type[_Model], source: str, newest: int = 1
) -> _Model:
    """Check a parsed document. Its `format` key is checked here, and not passed on."""
    fields = dict(content)
    check_format(fields.pop("format", 1), newest, source)
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f" #{at + 1}" if isinstance(at, int) else f".{at}" for at in first["loc"])
        cause = first["msg"].removeprefix("Value error, ")
        if first["type"] == "missing":
            cause = "this key is needed. Add it."
        elif first["type"] != "value_error":
            cause = f"{cause}, not {str(first['input'])[:60]!r}."
        raise InputError(": ".join(filter(None, [source, place.lstrip("."), cause]))) from None


def check_format(version: object, newest: int, source: str) -> None:
    source = source or "The document"
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"{source}: format must be a whole number from 1, not {version!r}.")
    if version > newest:
        raise InputError(
            f"{source}: format {version} is newer than this bitsim reads (up to format {newest}). "
            "Upgrade bitsim."
        )
