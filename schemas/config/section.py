"""What every section of gridage.toml has in common."""

from difflib import get_close_matches
from importlib.resources import files
from typing import Annotated, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, field_validator
from pydantic_core import PydanticCustomError


class Section(BaseModel):
    """Unknown keys are errors. A key's docstring is its entry in the manual."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _no_flag_for_a_number(cls, value: object, field: ValidationInfo) -> object:
        """pydantic would read `true` as 1."""
        annotation = cls.model_fields[str(field.field_name)].annotation
        if isinstance(value, bool) and bool not in (annotation, *get_args(annotation)):
            raise PydanticCustomError("flag", "It should not be true or false")
        return value


def _known_zone(name: str) -> str:
    """The names are checked against a list, since a disk that ignores case would find any spelling."""
    names = files("tzdata").joinpath("zones").read_text(encoding="utf-8").split()
    if name not in names:
        nearest = get_close_matches(name.lower(), [known.lower() for known in names], n=1, cutoff=0.8)
        hint = next((f'Write it as "{known}"' for known in names if [known.lower()] == nearest), None)
        raise ValueError(
            f'"{name}" is not a time zone. ' + (hint or 'Use a name such as "Europe/Bratislava"')
        )
    return name


TimeZone = Annotated[str, AfterValidator(_known_zone)]
