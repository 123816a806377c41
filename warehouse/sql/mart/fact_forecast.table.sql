-- One row for each scenario, forecast year, region and class. Within one scenario it adds up to `forecast`.
-- Intervals do not add up, so they stay in that table.
WITH parts AS (
    SELECT
        scenario, year, region, asset_class, failures, customer_minutes,
        saifi_contribution AS saifi, saidi_contribution AS saidi
    FROM forecast_by_region_and_class
    UNION ALL
    SELECT scenario, year, NULL, asset_class, failures, customer_minutes, saifi, saidi
    FROM forecast_by_class
    WHERE NOT EXISTS (FROM forecast_by_region_and_class)
)
SELECT
    key_of(scenario) AS scenario_key,
    date_key,
    key_of(region) AS region_key,
    key_of(asset_class) AS class_key,
    date,  -- The first day of the reporting year.
    year,
    failures,
    customer_minutes,
    saifi,  -- Its share of the network's expected SAIFI. Unit: interruptions per customer.
    saidi  -- Its share of the network's expected SAIDI. Unit: minutes per customer.
FROM parts
JOIN dim_date USING (year)
WHERE date = period_start
ORDER BY scenario_key, date_key, region_key, class_key
