-- One row for each day, in whole reporting years, from the first outage to the end of the forecast.
WITH calendar AS (
    SELECT coalesce(min(year_starts), '01-01') AS year_starts FROM runs
),
years AS (
    SELECT unnest(generate_series(min(year), max(year))) AS year
    FROM (
        SELECT year FROM outages
        UNION SELECT year FROM reliability_indices
        UNION SELECT year FROM forecast
        UNION SELECT year FROM renewal_plan
    )
),
periods AS (
    SELECT
        year,
        CASE year_starts WHEN '01-01' THEN year::TEXT ELSE year || '/' || right((year + 1)::TEXT, 2) END AS year_name,
        (year || '-' || year_starts)::DATE AS period_start,
        (year + 1 || '-' || year_starts)::DATE AS next_start
    FROM years CROSS JOIN calendar
),
days AS (
    SELECT *, period_start + unnest(range(next_start - period_start))::INTEGER AS date
    FROM periods
)
SELECT
    date_key_of(date) AS date_key,  -- The key of dim_date: 20250401 is 1 April 2025, and 0 is Unknown.
    date,  -- The local day.
    date::TEXT AS date_name,  -- The day as text.
    year,  -- The reporting year, named after the year in which it starts.
    year_name,  -- The reporting year as text, such as 2025/26 if it does not start on 1 January.
    period_start,
    year(date) AS calendar_year,  -- The calendar year.
    date_trunc('month', date)::DATE AS month,  -- The first day of the calendar month.
    strftime(date, '%b') AS month_name,  -- Jan to Dec. Sort it by month_of_year.
    (month(date) - month(period_start) + 12) % 12 + 1
        AS month_of_year,  -- 1 for the month in which the reporting year starts, up to 12.
    isodow(date) AS weekday,  -- 1 for Monday, up to 7.
    EXISTS (FROM observed_spans WHERE date BETWEEN first_day AND last_day)
        AS observed,  -- The exports cover this day.
    date IN (SELECT day FROM major_event_days) AS major_event_day  -- It is a major event day.
FROM days
UNION ALL BY NAME
SELECT 0 AS date_key, 'Unknown' AS date_name, 'Unknown' AS year_name, 'Unknown' AS month_name
ORDER BY date_key
