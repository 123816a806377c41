-- One row for each scenario, forecast year and class. Within one scenario it adds up to `forecast`.
-- Intervals do not add up, so they stay in that table.
SELECT
    key_of(scenario) AS scenario_key,
    date_key,
    key_of(asset_class) AS class_key,
    date,  -- The first day of the reporting year.
    year,
    failures,
    customer_minutes,
    saifi,
    saidi
FROM forecast_by_class
JOIN dim_date USING (year)
WHERE date = period_start
ORDER BY scenario_key, date_key, class_key
