"""How a kind of warning is declared."""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple


class Severity(StrEnum):
    """How much a warning matters, the gravest first."""

    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"

    @property
    def heading(self) -> str:
        """The words under which warnings of this severity are listed."""
        return {
            Severity.HIGH: "Fix first: these change the figures",
            Severity.MEDIUM: "Worth fixing: these weaken the forecast",
            Severity.LOW: "Worth knowing",
        }[self]


class WarningKind(NamedTuple):
    """An entry of the catalogue. The cure is general; each finding's own message gives the particulars.

    The report's first screen lists every warning of high severity by its title.
    """

    code: str
    title: str
    severity: Severity
    cure: str
    caveat: str = ""
    """A short sentence that qualifies the answer, under "How far to trust it"."""
    in_full: bool = False
    """The first screen quotes the whole message, and not only the title."""
    needs_attention: bool = False
    """The run still publishes, but it exits with status 3 and shows in Prefect as a problem."""
    event: str | None = None
    """The name of the Prefect event that each such finding emits. One that needs attention has one."""
    holds_back: bool = False
    """It is a doubt about a file, which holds the file back if it is worth over 1 %."""
