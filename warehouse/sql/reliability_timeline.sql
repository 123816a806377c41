-- Measured years and each scenario's forecast in one table, for a chart of history running into the future.
-- Both count outages as [forecast] major_events says, and the measured years are those of adjusted_indices.
WITH basis AS (
    SELECT coalesce(min(major_events), 'include') AS major_events FROM scenario_summary
)
SELECT
    'measured' AS series,  -- "measured", or the scenario's name.
    year,
    saifi,  -- SAIFI, measured or expected. Unit: interruptions per customer.
    saidi,  -- SAIDI, measured or expected. Unit: minutes per customer.
    NULL::FLOAT8 AS saidi_p10,
    NULL::FLOAT8 AS saidi_p90,
    days_observed,
    major_events,  -- How the figures count: include or exclude major events, or assessed.
    whole_year  -- False for a measured year that the exports cover in part. It is never scaled up.
FROM adjusted_indices JOIN basis USING (major_events)
WHERE region IS NULL AND voltage_level IS NULL
UNION ALL
SELECT scenario, year, saifi, saidi, saidi_p10, saidi_p90, NULL, major_events, true
FROM forecast CROSS JOIN basis
