-- One row for each spelling of a cause and its group, with the member of dim_cause that it belongs to.
WITH spellings AS (
    SELECT
        coalesce(cause, '') AS spelling,
        coalesce(cause_group, 'PLANNED') AS cause_group,
        count(*) AS outages
    FROM outages
    GROUP BY ALL
),
folded AS (
    SELECT *, trim(regexp_replace(lower(strip_accents(spelling)), '[\s\pZ]+', ' ', 'g')) AS words
    FROM spellings
)
SELECT
    spelling,  -- The cause as the export gives it. Empty where it gives none.
    cause_group,  -- SYSTEM, SYSTEM_OFFSET, OFFSET, UNKNOWN or PLANNED.
    CASE
        WHEN words IN ('', 'unknown') AND cause_group = 'UNKNOWN' THEN 'Unknown'
        ELSE cause_group || ': ' || words
    END AS cause_key,
    outages  -- The outages that have this spelling.
FROM folded
ORDER BY cause_key, spelling
