"""What happened: outages, assets and indices."""

from collections.abc import Sequence

from gridage.schemas.columns import MINUTES_PER_CUSTOMER, PER_CUSTOMER, Column, Table
from gridage.schemas.counting import ASSESSED, COUNTINGS, WITHOUT_MAJOR_EVENTS
from gridage.schemas.metrics import SIZED, Metric
from gridage.schemas.tables.provenance import FILE_VERSION, LINE, SOURCE_FILE

ORDINARY = WITHOUT_MAJOR_EVENTS.description
#: SAIFI and SAIDI. No other index is read from filed totals, or worked out for a feeder.
_USUAL = (Metric.CUSTOMERS, Metric.MINUTES)

YEAR = Column("year", "integer", "The reporting year, named after the year in which it starts.")
FAILURES = Column("failures", "integer", "Unplanned, sustained outages.")
INTERRUPTED = Column("customers_interrupted", "number", "Customers that those failures interrupted.")
MINUTES = Column("customer_minutes", "number", "Customer minutes lost.")
ASSET_KEY = Column(
    "asset_key", "text", "The asset life's unique key, which outlives corrections.", seldom_repeats=True
)
ASSET_CLASS = Column("asset_class", "text", "The class of asset.")
FEEDER = Column("feeder_id", "text", "The feeder.")
REGION = Column("region", "text", "The region.")
VOLTAGE = Column("voltage_level", "text", "The voltage level.")
CAUSE = Column("cause", "text", "The cause, as the export gives it.")
CAUSE_GROUP = Column(
    "cause_group", "text", "SYSTEM, SYSTEM_OFFSET, OFFSET or UNKNOWN. Null for planned work."
)
CAUSE_RULE = Column("cause_rule", "text", "The rule that classified the cause.")
PLANNED = Column("planned", "boolean", "Planned work, by its flag or its cause.")
MONTH = Column("month", "date", "The first day of the calendar month.")
MAJOR_EVENT_DAY = Column("major_event_day", "boolean", "The day's SAIDI is above the major event threshold.")
MAJOR_EVENT = Column("major_event", "boolean", "It began in an approved event, or on a major event day.")
EXCLUDED = Column("excluded", "boolean", "The export says that the regulator excludes it.")
CATEGORY = Column("category", "text", "The cause's category under `[categories]`, or else the cause itself.")
EVENT = Column("event", "text", "The approved event's name, or one made from its first major event day.")
WHOLE_YEAR = Column("whole_year", "boolean", "It is filed, or the exports lack no more than 14 of its days.")
COUNTING = Column(
    "major_events", "text", "How the figures count: include or exclude major events, or assessed."
)
PROVENANCE = (SOURCE_FILE, LINE, FILE_VERSION)


def _indices(
    suffix: str, which: str, prefix: str = "", metrics: Sequence[Metric] = SIZED
) -> tuple[Column, ...]:
    return tuple(
        Column(f"{prefix}{metric.index}{suffix}", "number", f"{metric.label} {which}.", metric.unit)
        for metric in metrics
    )


def _counted_indices(which: str = "", prefix: str = "") -> tuple[Column, ...]:
    """The indices under every way of counting."""
    return tuple(
        column
        for counting in COUNTINGS.values()
        for column in _indices(counting.suffix, counting.description + which, prefix)
    )


DAY_COLUMNS = (
    Column("day", "date", "The local day on which the failures began."),
    Column("saidi", "number", "That day's SAIDI. Null with no customer count.", MINUTES_PER_CUSTOMER),
    Column("threshold", "number", "The major event threshold of its year.", MINUTES_PER_CUSTOMER),
    Column(
        "threshold_from_own_year",
        "boolean",
        "There was too little earlier data, so the year's own days set it.",
    ),
    YEAR,
    FAILURES,
    MINUTES,
)

_REGIONS_OWN = (
    Column("region_customers", "number", "The region's own customers, from its counts of the nearest years."),
    *_counted_indices(", over the region's own customers", "region_"),
    Column(
        "region_whole_year", "boolean", "The region's own exports cover the year, but for two weeks at most."
    ),
    Column("region_days_observed", "integer", "The days that the region's own exports cover."),
    Column("region_failures", "integer", "Its failures on those days, also where another region is missing."),
)
_FEEDERS_OWN = (
    Column("feeder_customers", "number", "Its own customers: from inbox/customers/, or else the register."),
    *_indices("", "of all failures, over the feeder's own customers", "feeder_", _USUAL),
)
_DIMENSIONS = {
    "cause_group": CAUSE_GROUP,
    "class": ASSET_CLASS,
    "voltage_level": VOLTAGE,
    "feeder": FEEDER,
    "region": REGION,
    "month": MONTH,
}
#: The end of each breakdown's name → the column that it goes by.
DIMENSIONS = {name: column.name for name, column in _DIMENSIONS.items()}

TABLES = (
    Table(
        "outages",
        "One row for each outage, with its restoration steps merged. `counted` marks those in the indices.",
        (
            Column("outage_key", "text", "A unique key, which outlives corrections.", seldom_repeats=True),
            Column("outage_id", "text", "The export's own id.", seldom_repeats=True),
            Column("started_at", "timestamp", "The start, in the network's local time."),
            Column("started_at_utc", "timestamp", "The start, in UTC."),
            YEAR,
            Column("duration_minutes", "number", "The elapsed time of its longest step.", "minutes"),
            Column("customers", "number", "Customers interrupted, over its sustained steps if it has any."),
            MINUTES,
            Column("energy_kwh", "number", "Energy not supplied.", "kWh"),
            Column("steps", "integer", "How many rows of the export make it."),
            PLANNED,
            Column(
                "sustained", "boolean", "It lasted longer than sustained_minutes, or its duration is unknown."
            ),
            EXCLUDED,
            Column("observed", "boolean", "It began within the observed span."),
            Column(
                "counted", "boolean", "It is a failure in the indices: unplanned, sustained and observed."
            ),
            Column("incomplete", "boolean", "It lacks its customers or its duration."),
            MAJOR_EVENT_DAY,
            CAUSE,
            CAUSE_GROUP,
            CAUSE_RULE,
            ASSET_KEY,
            Column("asset_id", "text", "The asset that the export names.", seldom_repeats=True),
            ASSET_CLASS,
            FEEDER,
            REGION,
            VOLTAGE,
            Column(
                "joined_by",
                "text",
                "What its record joins in the register: asset, device, feeder, class or none.",
            ),
            Column("asset_age", "number", "The asset's age at that moment.", "years"),
            Column(
                "condition_state",
                "integer",
                "The state, 1 to 4, at the asset's last inspection before that day.",
            ),
            *PROVENANCE,
            Column("device_id", "text", "The device that opened.", seldom_repeats=True),
            CATEGORY,
            MAJOR_EVENT,
            EVENT,
            *_counted_indices(", as a share of the whole network's"),
            Column("momentary_customers", "number", "Customers who were back within sustained_minutes."),
        ),
    ),
    Table(
        "assets",
        "One row for each asset life. An id that was replaced has several.",
        (
            ASSET_KEY,
            Column("asset_id", "text", "The register's own id.", seldom_repeats=True),
            ASSET_CLASS,
            Column("installed_on", "date", "When its life began. A bare year is 1 July."),
            Column("retired_on", "date", "When its life ended. Null while it is in service."),
            Column("length_km", "number", "Its length, as the register gives it.", "km"),
            FEEDER,
            REGION,
            VOLTAGE,
            Column("customers", "number", "The customers that it serves."),
            Column("device", "text", "source, breaker, recloser, fuse or switch. Null for any other asset."),
            Column("normally_open", "boolean", "It is an open point."),
            Column("connected_customers", "number", "The customers that are fed at the asset itself."),
            Column("fed_from", "text", "The asset next upstream, by the trace.", seldom_repeats=True),
            Column("breaker_id", "text", "The breaker at the head of its feeder, or its source."),
            Column(
                "protected_by", "text", "The device that opens when it fails. Null if no source reaches it."
            ),
            Column(
                "customers_interrupted", "number", "Those who lose supply when it fails, however briefly."
            ),
            Column("customers_until_repair", "number", "Those whom no switching restores before its repair."),
            Column("quantity", "number", "How many alike units the row stands for. Null is one.", "units"),
            Column(
                "install_imputed",
                "boolean",
                "The install date was missing or a placeholder, and is estimated.",
            ),
            Column(
                "retired_by_absence",
                "boolean",
                "It is retired because a later register lacks it, or calls it removed with no date.",
            ),
            Column("retired_by_successor", "boolean", "It has no stated end, and its id has a later life."),
            Column("rebuilt", "boolean", "The register lacks it; an outage's asset_installed_on gave it."),
            *PROVENANCE,
        ),
    ),
    Table(
        "asset_attributes",
        "One row for each asset life, with its position and one more column for each name under "
        "`[attributes]`. It is empty where the register has neither.",
        (
            ASSET_KEY,
            Column("asset_id", "text", "The register's own id.", seldom_repeats=True),
            Column("latitude", "number", "North of the equator, in WGS 84.", "degrees", seldom_repeats=True),
            Column("longitude", "number", "East of Greenwich, in WGS 84.", "degrees", seldom_repeats=True),
        ),
        further="A column of the register that `[attributes]` names.",
    ),
    Table(
        "reliability_indices",
        "One row for each year that the exports cover, or else that inbox/totals/ gives. A part-year is never"
        " scaled up.",
        (
            YEAR,
            Column("period_start", "date", "The reporting year's first day."),
            Column("period_end", "date", "The reporting year's last day."),
            Column("days_observed", "integer", "The days of it that the exports cover."),
            WHOLE_YEAR,
            FAILURES,
            INTERRUPTED,
            MINUTES,
            Column("customers_served", "number", "The customers of the whole network."),
            *_counted_indices(),
            *(
                Column(f"caidi{each.suffix}", "number", f"SAIDI / SAIFI {each.description}.", "minutes")
                for each in COUNTINGS.values()
            ),
            Column("asai", "number", "1 − SAIDI / the minutes of the days observed."),
            *_indices("_excluded", "of the failures that the regulator excludes"),
            *_indices(
                "_estimated", "of all failures, with the usual size of like failures for each blank one"
            ),
            *_indices("_planned", "of sustained planned work"),
            Column("momentary_interruptions", "integer", "Unplanned outages too short to be sustained."),
            Column("maifi", "number", "Momentary interruptions, brief steps of failures too.", PER_CUSTOMER),
            *(
                Column(f"maifi{each.suffix}", "number", f"MAIFI {each.description}.", PER_CUSTOMER)
                for each in (WITHOUT_MAJOR_EVENTS, ASSESSED)
            ),
            Column(
                "energy_not_supplied_kwh", "number", "Energy not supplied, over failures that give it.", "kWh"
            ),
            Column("major_event_days", "integer", "How many major event days it had."),
            Column(
                "major_event_threshold",
                "number",
                "The daily SAIDI above which a day is one.",
                MINUTES_PER_CUSTOMER,
            ),
            Column("basis", "text", '"measured" from the exports, or "filed" where totals stand in.'),
        ),
    ),
    Table(
        "adjusted_indices",
        "The past as the forecast takes it: blank sizes, and those of implausible outages, are estimated. One"
        " row for each year and way of counting, for the network, each region and each voltage level. Do not "
        "add rows up.",
        (
            YEAR,
            Column("region", "text", "The region, whose indices are over its own customers. Else null."),
            Column(
                "voltage_level", "text", "The level, whose indices are shares of the network's. Else null."
            ),
            COUNTING,
            Column("days_observed", "integer", "The days of the year that the exports cover."),
            WHOLE_YEAR,
            *_indices("", "with those estimates"),
        ),
    ),
    Table(
        "annual_return",
        "One row for each year, category, voltage level, planned, major_event and excluded. It covers the "
        "sustained outages of the observed days, and adds up over any slice. A slice's CAIDI is its "
        "customer_minutes / its customers.",
        (
            YEAR,
            CATEGORY,
            VOLTAGE,
            PLANNED,
            MAJOR_EVENT,
            EXCLUDED,
            Column("outages", "integer", "Sustained outages."),
            Column("customers", "number", "The customers that they interrupted."),
            MINUTES,
            *_indices("", "of these outages, as a share of the whole network's"),
        ),
    ),
    Table(
        "events",
        "One row for each approved event, and for each run of major event days.",
        (
            EVENT,
            Column("approved", "boolean", "It is one of `[[assessment.events]]`."),
            Column("started_at", "timestamp", "Its `from`, or the midnight at which its first day began."),
            Column("ended_at", "timestamp", "Its `to`, or the midnight at which its last day ended."),
            Column("year", "integer", "The reporting year in which it started."),
            Column("outages", "integer", "The failures that began in it."),
            Column("customers", "number", "The customers that they interrupted."),
            MINUTES,
            *_indices("", "of those failures"),
            Column(
                "cost",
                "number",
                "Their classes' failure_cost and other_cost, and the value of their customer minutes, as far "
                "as those are set. Null where none is.",
                "money",
            ),
        ),
    ),
    Table(
        "worst_served",
        "One row for each year, measure and limit: the customers who had at least that many sustained, "
        "unplanned interruptions (CEMI) or hours without supply (CELID). Major events are included. It needs "
        "load_point_id in the outages, or device_id and a register with connectivity.",
        (
            YEAR,
            Column("measure", "text", '"interruptions", or "hours" added up over the year.'),
            Column("at_least", "integer", "The limit, in interruptions or hours."),
            Column("share", "number", "Their share of the network's customers, from 0 to 1."),
            Column("customers", "number", "The customers who reached the limit."),
            Column(
                "located",
                "number",
                "The share of the year's customer interruptions whose load points are known. Below 1, the "
                "figures are too low.",
            ),
            Column(
                "from_devices",
                "boolean",
                "Some failures are taken to reach all below the device that opened. Customers restored "
                "within sustained_minutes cannot be told apart there, so the figures may be too high.",
            ),
        ),
    ),
    Table(
        "totals",
        "One row for each row of filed totals, beside what the exports give for the same year and part.",
        (
            YEAR,
            REGION,
            ASSET_CLASS,
            Column("customers", "number", "The customers served, as filed."),
            Column("failures", "number", "Failures, as filed."),
            *_indices("", "as filed", metrics=_USUAL),
            *_indices("_without_major_events", "without major events, as filed", metrics=_USUAL),
            Column("measured_failures", "integer", "Failures in the exports. Null in a year with no export."),
            *_indices("", "in the exports", "measured_", _USUAL),
            *_indices("_without_major_events", f"in the exports, {ORDINARY}", "measured_", _USUAL),
            *PROVENANCE,
        ),
    ),
    Table("major_event_days", "One row for each major event day.", DAY_COLUMNS),
    Table(
        "major_event_days_by_region",
        'One row for each region and major event day of its own, under major_events_by = "region". SAIDI is '
        "over the region's customers. A day is then in major_event_days, with no threshold, if it is here.",
        (REGION, *DAY_COLUMNS),
    ),
    Table(
        "daily_saidi",
        "One row for each observed day with a failure. Excluded outages and approved events are left out.",
        (*DAY_COLUMNS, MAJOR_EVENT_DAY),
    ),
    Table(
        "observed_spans",
        "One row for each unbroken span that the exports cover.",
        (Column("first_day", "date", "Its first day."), Column("last_day", "date", "Its last day.")),
    ),
    Table(
        "bridge",
        "One row for each year and step from the rows read to the reported figure. Each row read stands under"
        ' one step. "reported" is the index without major events; with the steps from "excluded" on, the'
        ' whole index. Further steps have no rows: those that lead to "assessed" under an `[assessment]`,'
        ' and "filed less measured" where inbox/totals/ has the year too.',
        (
            Column("year", "integer", "The reporting year. Null for rows that never became outages."),
            Column("position", "integer", "The step's place in the order."),
            Column("step", "text", 'Why these rows are left out, or "reported".'),
            Column("rows", "integer", "Rows of the outage files."),
            Column("outages", "integer", "The outages that they make."),
            Column("customers", "number", "Their customers."),
            MINUTES,
            *_indices("", "of this step"),
        ),
    ),
    *(
        Table(
            f"indices_by_{name}",
            f"One row for each year and {name.replace('_', ' ')}, null where it is not known. A year's rows"
            " add up to reliability_indices.",
            (
                YEAR,
                column,
                FAILURES,
                INTERRUPTED,
                MINUTES,
                *_counted_indices(", as a share of the whole network's"),
                *{REGION: _REGIONS_OWN, FEEDER: _FEEDERS_OWN}.get(column, ()),
            ),
        )
        for name, column in _DIMENSIONS.items()
    ),
    Table(
        "worst_feeders",
        "One row for each feeder with a failure in the last five observed years.",
        (
            Column("rank", "integer", "1 lost the most customer minutes."),
            FEEDER,
            Column("first_year", "integer", "The first year counted."),
            Column("last_year", "integer", "The last year counted."),
            FAILURES,
            INTERRUPTED,
            MINUTES,
            Column("customer_minutes_without_major_events", "number", f"Customer minutes {ORDINARY}."),
            Column("share_of_customer_minutes", "number", "Its share of the network's, from 0 to 1."),
        ),
    ),
    Table(
        "causes",
        "One row for each cause of observed, sustained outages, with the rule that classified it.",
        (
            CAUSE,
            PLANNED,
            CAUSE_GROUP,
            CAUSE_RULE,
            Column("unmatched", "boolean", "No rule matches it, so it counts as UNKNOWN."),
            Column("outages", "integer", "Outages with this cause."),
            MINUTES,
        ),
    ),
    Table(
        "join_shares",
        "One row for each year: how its failures join the register.",
        (
            YEAR,
            FAILURES,
            Column("joined_to_asset", "integer", "Those that join one asset."),
            Column("joined_to_device", "integer", "Those that join the zone of the device that opened."),
            Column("joined_to_feeder", "integer", "Those that join the assets of a feeder."),
            Column("joined_to_class", "integer", "Those that join a class alone."),
            Column(
                "asset_not_found", "integer", "Those that name an asset that is absent or was not in service."
            ),
            Column("nothing_to_join_by", "integer", "Those that name no place or class of the register."),
            Column("share_joined", "number", "The share that joins one asset, from 0 to 1."),
        ),
    ),
)
