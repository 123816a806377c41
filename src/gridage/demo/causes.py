"""What the simulated crews write as the cause of an outage."""

from gridage.schemas.vocabulary import OFFSET, PLANNED, SYSTEM, SYSTEM_OFFSET, UNKNOWN

#: Each list starts with its commonest text. A class that is not named takes the texts under None.
CAUSES: dict[str, dict[str | None, tuple[str, ...]]] = {
    SYSTEM: {
        "overhead_line": ("Conductor corrosion", "Rotten pole", "Cracked insulator", "Worn connector"),
        "cable": ("Insulation breakdown", "Cable joint failure", "Sheath corrosion"),
        "transformer": ("Winding failure", "Tank corrosion", "Bushing failure"),
        "switchgear": ("Mechanism worn", "Insulation breakdown", "Contact wear"),
    },
    SYSTEM_OFFSET: {
        "overhead_line": ("High wind", "Lightning", "Snow and ice"),
        "cable": ("Overload", "Flooding"),
        "transformer": ("Overload", "Lightning"),
        "switchgear": ("Protection maloperation", "Flooding"),
    },
    OFFSET: {
        "overhead_line": ("Bird strike", "Vehicle hit pole", "Farm machinery contact"),
        "cable": ("Third party excavation", "Customer equipment fault"),
        None: ("Animal contact", "Vandalism", "Customer equipment fault"),
    },
    UNKNOWN: {None: ("Unknown", "No fault found", "See crew notes")},
    PLANNED: {None: ("Planned maintenance", "Planned tree cutting", "Planned new connection")},
}
STORM_CAUSES = ("Storm damage", "High wind")
MOMENTARY_CAUSES = ("No fault found", "Protection maloperation")

#: Left out of gridage.toml, so that the demo shows how a cause with no rule is reported.
UNMATCHED_CAUSE = "See crew notes"


def causes_of(group: str, asset_class: str) -> tuple[str, ...]:
    """The texts for one cause group in one class, the commonest first."""
    return CAUSES[group].get(asset_class) or CAUSES[group][None]


def causes_in(group: str) -> list[str]:
    """Every text of a cause group, in any class."""
    texts = [text for by_class in CAUSES[group].values() for text in by_class]
    return sorted({*texts, *(STORM_CAUSES if group == SYSTEM_OFFSET else ())})
