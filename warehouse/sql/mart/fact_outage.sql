-- One row for each outage, planned and momentary ones too. Its failures, SAIFI and SAIDI are 0 unless it
-- counts in the indices, so they add up to reliability_indices with no filter.
SELECT
    outage_key,
    date_key_of(started_at) AS date_key,
    coalesce(asset_key, 'Unknown') AS asset_key,
    key_of(feeder_id) AS feeder_key,
    key_of(region) AS region_key,
    key_of(asset_class) AS class_key,
    cause_key,
    started_at::DATE AS date,  -- The local day on which it began.
    year,
    voltage_level,
    planned,
    sustained,
    major_event_day,
    duration_minutes,
    customers,
    counted::INTEGER AS failures,  -- 1 if it counts in the indices, or else 0.
    CASE WHEN counted THEN customer_minutes ELSE 0 END
        AS customer_minutes,  -- Customer minutes that count in the indices.
    saifi,
    saidi,
    saifi_without_major_events,
    saidi_without_major_events,
    saifi_assessed,
    saidi_assessed,
    category,
    excluded,
    major_event,
    event
FROM outages
LEFT JOIN cause_spellings
    ON spelling = coalesce(cause, '')
    AND cause_spellings.cause_group = coalesce(outages.cause_group, 'PLANNED')
