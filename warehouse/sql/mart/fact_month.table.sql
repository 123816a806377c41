-- One row for each observed month, region and class, with zeros where nothing failed. A month with no
-- export has no row. If the reporting year starts within a month, that month has a row in each year.
WITH months AS (
    SELECT year, month, greatest(month, period_start) AS date, count(*) AS days_observed
    FROM dim_date
    WHERE observed
    GROUP BY year, month, period_start
),
sums AS (
    SELECT
        year,
        date_trunc('month', started_at)::DATE AS month,
        region,
        asset_class,
        count(*) FILTER (counted) AS failures,
        sum(customers) FILTER (counted) AS customers,
        sum(customer_minutes) FILTER (counted) AS customer_minutes,
        sum(COLUMNS('^sai[df]i.*')) AS "\0"
    FROM outages
    WHERE counted OR saifi_assessed > 0 OR saidi_assessed > 0
    GROUP BY ALL
),
slices AS (
    SELECT DISTINCT region, asset_class FROM outages
    UNION SELECT DISTINCT region, asset_class FROM assets
),
-- An amount that no failure states is not known for a quiet month either.
zeros AS (
    SELECT 0 * max(COLUMNS('^(customers|customer_minutes|sai[df]i.*)$')) AS "\0" FROM outages WHERE counted
),
filled AS (
    FROM sums
    UNION ALL BY NAME
    SELECT year, month, slices.*, 0 AS failures, zeros.* FROM months CROSS JOIN slices CROSS JOIN zeros
)
SELECT
    date_key_of(date) AS date_key,
    key_of(region) AS region_key,
    key_of(asset_class) AS class_key,
    date,  -- The first day of the month, or of its part in this reporting year.
    year,
    whole_year,
    days_observed,  -- The days of the month that the exports cover. Do not add it up over regions or classes.
    sum(failures)::BIGINT AS failures,
    sum(customers) AS customers_interrupted,
    sum(customer_minutes) AS customer_minutes,
    sum(COLUMNS('^sai[df]i.*')) AS "\0"
FROM filled
JOIN months USING (year, month)
JOIN (SELECT year, whole_year FROM reliability_indices) USING (year)
GROUP BY ALL
ORDER BY date_key, region_key, class_key
