-- The 1,000 assets in service with the highest risk, and where they are.
SELECT
    rank,
    asset_risk.asset_id,
    asset_risk.asset_class,
    assets.feeder_id,
    assets.region,
    age,
    condition_state,
    expected_failures,
    expected_customer_minutes
FROM asset_risk
LEFT JOIN assets USING (asset_key)
WHERE rank <= 1000
ORDER BY rank
