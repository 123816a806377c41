-- Causes that no rule matches, with the costliest first. Sort them under [causes] in gridage.toml.
SELECT cause, outages, customer_minutes
FROM causes
WHERE unmatched
ORDER BY customer_minutes DESC NULLS LAST, outages DESC, cause
