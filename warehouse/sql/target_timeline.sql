-- Each target, beside its area's whole years in adjusted_indices and each scenario's forecast, on the target's own basis.
WITH targets AS (
    SELECT target, measure, region, voltage_level, major_events, year, target_value FROM target_outlook
    UNION SELECT target, measure, region, voltage_level, major_events, year, target_value FROM target_months
),
areas AS (
    SELECT DISTINCT target, measure, region, voltage_level, major_events FROM targets
)
SELECT
    target,
    'measured' AS series,  -- "measured", "target", or the scenario's name.
    year,
    CASE measure WHEN 'saifi' THEN saifi ELSE saidi END AS value,  -- The SAIDI or SAIFI: measured, set as the target, or expected.
    measure,
    areas.major_events
FROM areas
JOIN adjusted_indices AS measured
    ON areas.major_events = measured.major_events
    AND coalesce(areas.region, '') = coalesce(measured.region, '')
    AND coalesce(areas.voltage_level, '') = coalesce(measured.voltage_level, '')
WHERE whole_year
UNION ALL SELECT target, 'target', year, target_value, measure, major_events FROM targets
UNION ALL SELECT target, scenario, year, expected, measure, major_events FROM target_outlook
