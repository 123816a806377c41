-- One row for each scenario and planned renewal or refurbishment.
SELECT
    key_of(scenario) AS scenario_key,
    date_key,
    coalesce(asset_key, 'Unknown') AS asset_key,
    key_of(feeder_id) AS feeder_key,
    key_of(region) AS region_key,
    key_of(asset_class) AS class_key,
    date,  -- The first day of the reporting year.
    renewal_plan.year,
    action,
    priority,
    length_km,
    quantity,
    cost,
    benefit,
    whole_life_npv,
    project,
    committed
FROM renewal_plan
JOIN dim_date ON dim_date.year = renewal_plan.year AND date = period_start
