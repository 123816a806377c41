-- Each target, beside its area's measured whole years and each scenario's forecast, on the target's own basis.
WITH targets AS (
    SELECT target, measure, region, voltage_level, major_events, year, target_value FROM target_outlook
    UNION SELECT target, measure, region, voltage_level, major_events, year, target_value FROM target_months
),
areas AS (
    SELECT DISTINCT target, measure, region, voltage_level, major_events FROM targets
),
measured AS (
    SELECT
        NULL AS region, NULL AS voltage_level, year,
        saifi, saidi, saifi_without_major_events, saidi_without_major_events, saifi_assessed, saidi_assessed
    FROM reliability_indices
    WHERE whole_year
    UNION ALL
    SELECT
        region, NULL, year,
        region_saifi, region_saidi, region_saifi_without_major_events, region_saidi_without_major_events,
        region_saifi_assessed, region_saidi_assessed
    FROM indices_by_region
    WHERE region_whole_year
    UNION ALL
    SELECT
        NULL, voltage_level, year,
        saifi, saidi, saifi_without_major_events, saidi_without_major_events, saifi_assessed, saidi_assessed
    FROM indices_by_voltage_level
    WHERE voltage_level IS NOT NULL AND year IN (SELECT year FROM reliability_indices WHERE whole_year)
)
SELECT
    target,
    'measured' AS series,  -- "measured", "target", or the scenario's name.
    year,
    CASE measure || ' ' || major_events
        WHEN 'saifi include' THEN saifi
        WHEN 'saidi include' THEN saidi
        WHEN 'saifi exclude' THEN saifi_without_major_events
        WHEN 'saidi exclude' THEN saidi_without_major_events
        WHEN 'saifi assessed' THEN saifi_assessed
        ELSE saidi_assessed
    END AS value,  -- The SAIDI or SAIFI: measured, set as the target, or expected.
    measure,
    major_events
FROM areas
JOIN measured
    ON coalesce(areas.region, '') = coalesce(measured.region, '')
    AND coalesce(areas.voltage_level, '') = coalesce(measured.voltage_level, '')
UNION ALL SELECT target, 'target', year, target_value, measure, major_events FROM targets
UNION ALL SELECT target, scenario, year, expected, measure, major_events FROM target_outlook
