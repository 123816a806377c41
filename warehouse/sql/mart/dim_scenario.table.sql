-- One row for each scenario. Scenarios are alternatives, so never add up over them.
WITH mentions AS (
    SELECT scenario, policy, description, major_events, budget FROM scenario_summary
    UNION ALL SELECT NULL, NULL, NULL, NULL, NULL
)
SELECT
    key_of(scenario) AS scenario_key,  -- The key of dim_scenario.
    key_of(scenario) AS scenario,
    min(policy) AS policy,
    min(description) AS description,
    min(major_events) AS major_events,
    min(budget) AS budget
FROM mentions
GROUP BY 1, 2
ORDER BY 1
