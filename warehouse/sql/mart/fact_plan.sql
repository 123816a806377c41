-- One row for each scenario and planned renewal or refurbishment.
SELECT
    key_of(scenario) AS scenario_key,
    date_key,
    coalesce(assets.asset_key, 'Unknown') AS asset_key,
    key_of(renewal_plan.feeder_id) AS feeder_key,
    key_of(assets.region) AS region_key,
    key_of(renewal_plan.asset_class) AS class_key,
    date,  -- The first day of the reporting year.
    renewal_plan.year,
    action,
    priority,
    renewal_plan.length_km,
    cost
FROM renewal_plan
JOIN dim_date ON dim_date.year = renewal_plan.year AND date = period_start
LEFT JOIN assets ON assets.asset_key = renewal_plan.asset_key
