-- One row for each class of asset.
WITH mentions AS (
    SELECT DISTINCT asset_class FROM assets
    UNION ALL SELECT DISTINCT asset_class FROM outages
    UNION ALL SELECT asset_class FROM forecast_by_class
    UNION ALL SELECT DISTINCT asset_class FROM renewal_plan
    UNION ALL SELECT NULL
)
SELECT DISTINCT
    key_of(asset_class) AS class_key,  -- The key of dim_class.
    key_of(asset_class) AS asset_class
FROM mentions
ORDER BY 1
