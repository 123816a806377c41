-- One row for each cause and its group. Spellings that differ in case, accents or spacing are one cause.
SELECT
    cause_key,  -- The key of dim_cause.
    first(coalesce(nullif(spelling, ''), 'No cause given') ORDER BY outages DESC, spelling)
        AS cause,  -- The cause, in its most common spelling.
    cause_group  -- SYSTEM, SYSTEM_OFFSET, OFFSET, UNKNOWN or PLANNED.
FROM cause_spellings
WHERE cause_key <> 'Unknown'
GROUP BY cause_key, cause_group
UNION ALL
SELECT 'Unknown', 'Unknown', 'UNKNOWN'
ORDER BY cause_key
