-- Each region's own SAIFI and SAIDI: its years in adjusted_indices and each scenario's forecast, on one basis.
WITH basis AS (
    SELECT coalesce(min(major_events), 'include') AS major_events FROM scenario_summary
)
SELECT
    'measured' AS series,
    region,
    year,
    saifi AS region_saifi,  -- SAIFI over its own customers, measured or expected. Unit: interruptions per customer.
    saidi AS region_saidi,  -- SAIDI over its own customers, measured or expected. Unit: minutes per customer.
    NULL::FLOAT8 AS region_saidi_p10,
    NULL::FLOAT8 AS region_saidi_p90,
    major_events,
    whole_year  -- False for a measured year that the exports cover in part. It is never scaled up.
FROM adjusted_indices JOIN basis USING (major_events)
WHERE region IS NOT NULL
UNION ALL
SELECT scenario, region, year, region_saifi, region_saidi, region_saidi_p10, region_saidi_p90, major_events, true
FROM forecast_by_region CROSS JOIN basis
WHERE region IS NOT NULL
