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
        count(*) AS failures,
        sum(customers) AS customers,
        sum(customer_minutes) AS minutes,
        sum(customers * (NOT (major_event_day OR excluded))::INTEGER) AS ordinary_customers,
        sum(customer_minutes * (NOT (major_event_day OR excluded))::INTEGER) AS ordinary_minutes
    FROM outages
    WHERE counted
    GROUP BY ALL
),
slices AS (
    SELECT DISTINCT region, asset_class FROM outages
    UNION SELECT DISTINCT region, asset_class FROM assets
),
-- An amount that no outage states is not known for a quiet month either.
zeros AS (
    SELECT 0 * max(customers) AS customers, 0 * max(minutes) AS minutes FROM sums
),
filled AS (
    FROM sums
    UNION ALL
    SELECT year, month, region, asset_class, 0, customers, minutes, customers, minutes
    FROM months CROSS JOIN slices CROSS JOIN zeros
)
SELECT
    date_key_of(date) AS date_key,
    key_of(region) AS region_key,
    key_of(asset_class) AS class_key,
    date,  -- The first day of the month, or of its part in this reporting year.
    year,
    whole_year,
    months.days_observed,  -- The days of the month that the exports cover. Do not add it up over regions or classes.
    sum(filled.failures)::BIGINT AS failures,
    sum(customers) AS customers_interrupted,
    sum(minutes) AS customer_minutes,
    sum(customers / customers_served) AS saifi,  -- Its share of the network's SAIFI. Unit: interruptions per customer.
    sum(minutes / customers_served) AS saidi,  -- Its share of the network's SAIDI. Unit: minutes per customer.
    sum(ordinary_customers / customers_served) AS saifi_without_major_events,
    sum(ordinary_minutes / customers_served) AS saidi_without_major_events
FROM filled
JOIN months USING (year, month)
JOIN reliability_indices USING (year)
GROUP BY ALL
ORDER BY date_key, region_key, class_key
