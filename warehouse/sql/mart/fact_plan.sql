-- One row for each scenario and planned renewal or refurbishment.
WITH dated AS (
    SELECT
        scenario, year, asset_key, feeder_id, region, asset_class, action, priority, length_km, quantity,
        cost, benefit, whole_life_npv, project, committed, (year::TEXT || '-' || year_starts)::DATE AS date
    FROM renewal_plan CROSS JOIN current_run
)
SELECT
    key_of(scenario) AS scenario_key,
    date_key_of(date) AS date_key,
    coalesce(asset_key, 'Unknown') AS asset_key,
    key_of(feeder_id) AS feeder_key,
    key_of(region) AS region_key,
    key_of(asset_class) AS class_key,
    date,  -- The first day of the reporting year.
    year,
    action,
    priority,
    length_km,
    quantity,
    cost,
    benefit,
    whole_life_npv,
    project,
    committed
FROM dated
