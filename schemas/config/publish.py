"""Where the results go, besides the project's output folder."""

from __future__ import annotations

import re
import warnings
from typing import Self

from pydantic import Field, field_validator, model_validator

from gridage.schemas.config.section import Section

with warnings.catch_warnings():
    # The key hides a deprecated method of pydantic's.
    warnings.filterwarnings("ignore", 'Field name "schema"')

    class Publish(Section):
        """[publish]: a copy of the warehouse in PostgreSQL."""

        postgres: str | None = Field(None, repr=False)
        """Also publish to this database: "postgresql://writer:${BI_PASSWORD}@host/bi". It needs the
        `postgres` extra. ${NAME} is taken from the environment."""
        schema: str = "gridage"  # type: ignore[assignment]
        """The schema of that database for the tables, the views and the star."""

        @field_validator("postgres")
        @classmethod
        def _is_a_url(cls, url: str | None) -> str | None:
            if url is not None and not re.match(r"postgres(ql)?(\+\w+)?://|\$\{", url):
                raise ValueError('it is not a PostgreSQL URL. Write it as "postgresql://user@host/database"')
            return url

        @field_validator("schema")
        @classmethod
        def _is_a_name(cls, name: str) -> str:
            if not 0 < len(name.encode()) < 64:
                raise ValueError("a schema's name has 1 to 63 characters. Choose another")
            return name

        @model_validator(mode="after")
        def _schema_has_a_server(self) -> Self:
            if self.postgres is None and self.schema != "gridage":
                raise ValueError("schema has no effect without postgres. Add the database's URL")
            return self
