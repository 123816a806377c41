-- Each region's own SAIFI and SAIDI: its measured years and each scenario's forecast, on one basis.
WITH basis AS (
    SELECT coalesce(min(major_events), 'include') AS major_events FROM scenario_summary
)
SELECT
    'measured' AS series,
    region,
    year,
    CASE major_events WHEN 'include' THEN region_saifi WHEN 'exclude' THEN region_saifi_without_major_events ELSE region_saifi_assessed END
        AS region_saifi,
    CASE major_events WHEN 'include' THEN region_saidi WHEN 'exclude' THEN region_saidi_without_major_events ELSE region_saidi_assessed END
        AS region_saidi,
    NULL::FLOAT8 AS region_saidi_p10,
    NULL::FLOAT8 AS region_saidi_p90,
    major_events,
    region_whole_year AS whole_year
FROM indices_by_region CROSS JOIN basis
WHERE region IS NOT NULL
UNION ALL
SELECT scenario, region, year, region_saifi, region_saidi, region_saidi_p10, region_saidi_p90, major_events, true
FROM forecast_by_region CROSS JOIN basis
WHERE region IS NOT NULL
