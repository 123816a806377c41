-- One row for each run and stored file that it used.
SELECT run_id, source_file, file_version, sha256, read_at
FROM runs
JOIN file_versions
    ON file_version <= ledger_length
    AND (forgotten_at IS NULL OR forgotten_at > ledger_length)
