"""The field's fixed words and constants."""

from typing import Final

SYSTEM: Final = "SYSTEM"
SYSTEM_OFFSET: Final = "SYSTEM_OFFSET"
OFFSET: Final = "OFFSET"
UNKNOWN: Final = "UNKNOWN"
PLANNED: Final = "PLANNED"

AGEING_GROUPS: Final = (SYSTEM, SYSTEM_OFFSET)
CAUSE_GROUPS: Final = (*AGEING_GROUPS, OFFSET, UNKNOWN)

#: Condition states 1 to 4. Arrays by state have five places: place 0 is "never inspected".
STATE_NAMES: Final = ("reliable", "degraded", "unreliable", "risky")
STATES: Final = 5

#: The value of an attribute that is not filled in, and the one that stands for all its rarest values.
BLANK: Final = "(blank)"
OTHER_VALUES: Final = "(other)"

DAYS_PER_YEAR: Final = 365.25
