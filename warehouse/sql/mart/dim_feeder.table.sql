-- One row for each feeder that the register or an outage names.
WITH mentions AS (
    SELECT feeder_id, region, count(*) AS assets, 0 AS outages FROM assets GROUP BY feeder_id, region
    UNION ALL SELECT feeder_id, region, 0, count(*) FROM outages GROUP BY feeder_id, region
    UNION ALL SELECT NULL, NULL, 0, 0
)
SELECT
    key_of(feeder_id) AS feeder_key,  -- The key of dim_feeder.
    key_of(feeder_id) AS feeder_id,
    first(key_of(region) ORDER BY region IS NULL, assets DESC, outages DESC, region) FILTER (key_of(feeder_id) <> 'Unknown')
        AS main_region,  -- The region that has most of its assets, or else most of its outages.
    sum(assets) > 0 AS in_register  -- The register has assets on it.
FROM mentions
GROUP BY 1, 2
ORDER BY 1
