-- Measured years and each scenario's forecast in one table, for a chart of history running into the future.
SELECT
    'measured' AS series,  -- "measured", or the scenario's name.
    year,
    saifi,  -- SAIFI. Measured years include major events. Unit: interruptions per customer.
    saidi,  -- SAIDI. Measured years include major events. Unit: minutes per customer.
    NULL::DOUBLE AS saidi_p10,
    NULL::DOUBLE AS saidi_p90,
    days_observed
FROM reliability_indices
UNION ALL
SELECT scenario, year, saifi, saidi, saidi_p10, saidi_p90, NULL
FROM forecast
