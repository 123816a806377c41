"""The one step that a what-if needs. It stands apart, so that a what-if need not import the others."""

from gridage.flows.analysis import Step
from gridage.investment.scenario_runner import ScenarioRunner

#: All that it needs, other than the configuration, must be given by saved steps.
OPEN_SCENARIOS = Step("", ScenarioRunner, "assets basis planned works causes areas", "scenario_runner")
