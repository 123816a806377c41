-- The run that made this warehouse, in one row. Show it on a dashboard, so that stale data is seen.
SELECT run_id, started_at, version, as_of, files_held_back, network, currency, year_starts
FROM runs
WHERE is_current
