-- Planned renewals and their cost, by scenario, year and class.
SELECT
    scenario,
    year,
    asset_class,
    count(*) AS renewals,  -- How many assets the plan names.
    sum(cost) AS cost
FROM renewal_plan
GROUP BY scenario, year, asset_class
