-- One row for each asset life. The facts have their own keys for its class, feeder and region.
SELECT
    asset_key,
    asset_id,
    asset_class,
    feeder_id,
    region,
    voltage_level,
    installed_on,
    retired_on,
    length_km
FROM assets
UNION ALL
SELECT 'Unknown', 'Unknown', 'Unknown', 'Unknown', 'Unknown', 'Unknown', NULL, NULL, NULL
