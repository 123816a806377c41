"""What connectivity adds: load points, new devices, and how the trace compares with the outages."""

from gridage.schemas.columns import MINUTES_PER_CUSTOMER, PER_CUSTOMER, Column, Table
from gridage.schemas.tables.forecast import ASSET_CLASS, MONEY, SCENARIO, YEAR
from gridage.schemas.tables.investment import ASSET_ID, BENEFIT, FEEDER, NPV

LOAD_POINTS = Table(
    "load_points",
    "One row per scenario, load point, and first and last forecast year: what its customers can expect in a "
    "whole year. A load point is an asset with connected_customers or connected_kw. Failures that the trace "
    "cannot place are spread evenly over all customers.",
    (
        SCENARIO,
        YEAR,
        ASSET_ID,
        FEEDER,
        Column("customers", "number", "The customers that are fed there."),
        Column("interruptions", "number", "Sustained, unplanned interruptions.", PER_CUSTOMER),
        Column("minutes", "number", "Time without supply.", MINUTES_PER_CUSTOMER),
        Column("energy_kwh", "number", "Energy not supplied: those minutes × connected_kw.", "kWh"),
    ),
)

DEVICE_PLAN = Table(
    "device_plan",
    "One row per scenario and new device. Each is valued with no renewal, and given the devices in the rows "
    "before it. So the rows add up to the devices' rows of `options`.",
    (
        SCENARIO,
        Column("year", "integer", "The year at whose start it is fitted."),
        Column("device", "text", "recloser, fuse or switch."),
        Column("remote", "boolean", "It can be worked from the control room."),
        Column("normally_open", "boolean", "It is a tie to a healthy supply."),
        Column("asset_id", "text", "It stands just upstream of this asset. A tie stands at its far end."),
        FEEDER,
        Column("cost", "number", "The price of fitting it, at today's prices, without yearly_cost.", MONEY),
        Column("saidi_avoided", "number", "Summed over the forecast's years.", MINUTES_PER_CUSTOMER),
        BENEFIT,
        NPV,
    ),
)

RESTORATION_TIMES = Table(
    "restoration_times",
    "One row per class that can fail: the times that turn the effects of its failures into minutes.",
    (
        ASSET_CLASS,
        Column("switching_minutes", "number", "Until a crew has isolated the failure.", "minutes"),
        Column("switching_basis", "text", "stated, learned or default."),
        Column("repair_minutes", "number", "Until the repair is done.", "minutes"),
        Column("repair_basis", "text", "stated, learned, other classes or default."),
        Column("failures", "number", "The class's failures that the times are learned from."),
    ),
)

TRACED_CUSTOMERS = Table(
    "traced_customers",
    "One row per feeder: the customers that its failures interrupted by the records, and by the trace of "
    "today's network. The worst match comes first. A wrong open point shows here.",
    (
        Column("breaker_id", "text", "The breaker at the feeder's head, or its source."),
        FEEDER,
        Column("failures", "integer", "Failures with a count of customers, and a known asset or device."),
        Column("recorded_customers", "number", "Their customers, by the outage records."),
        Column("traced_customers", "number", "Their customers, by the trace."),
        Column("ratio", "number", "The recorded customers over the traced ones."),
        Column("share_matching", "number", "The share of those failures whose two counts are within 20 %."),
    ),
)

TABLES = (LOAD_POINTS, DEVICE_PLAN, RESTORATION_TIMES, TRACED_CUSTOMERS)
