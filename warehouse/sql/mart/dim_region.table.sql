-- One row for each region.
WITH mentions AS (
    SELECT DISTINCT region, NULL::BIGINT AS year, NULL::FLOAT8 AS region_customers FROM assets
    UNION ALL SELECT DISTINCT region, NULL, NULL FROM outages
    UNION ALL SELECT region, year, region_customers FROM indices_by_region
    UNION ALL SELECT region, NULL, NULL FROM forecast_by_region
    UNION ALL SELECT NULL, NULL, NULL
)
SELECT
    key_of(region) AS region_key,  -- The key of dim_region.
    key_of(region) AS region,
    arg_max(region_customers, year) AS customers  -- Its latest count of customers, if there is one.
FROM mentions
GROUP BY 1, 2
ORDER BY 1
