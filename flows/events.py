"""The Prefect events that gridage emits, for its own trigger and for users' automations."""

from __future__ import annotations

from pathlib import Path

from prefect.events import Event, emit_event

from gridage.flows.address import project_id
from gridage.flows.prefect_client import client_of
from gridage.schemas.outcome import Finding
from gridage.schemas.warnings import warning_kind

INBOX_CHANGED = "gridage.inbox.changed"


def resource(project: Path) -> dict[str, str]:
    """The labels that say which project an event is about."""
    return {
        "prefect.resource.id": f"gridage.project.{project_id(project)}",
        "prefect.resource.name": project.name,
    }


def announce_inbox(url: str, labels: dict[str, str], project: Path, names: list[str]) -> None:
    """Raises GridageError unless the server has taken the event, where `emit_event` would lose it unseen.

    The names are for people. The flow looks at the whole inbox again.
    """
    payload = {"folder": str(project), "files": names[:100]}
    event = Event(event=INBOX_CHANGED, resource=resource(project) | labels, payload=payload)
    with client_of(url) as client:
        client.request("POST", "/events", json=[event.model_dump(mode="json")])


def announce_finding(project: Path, run_id: str, finding: Finding, **details: str) -> None:
    """Emit the event that the catalogue of warnings names for a finding, if it names one."""
    if event := warning_kind(finding.code).event:
        about = {"code": finding.code, "subject": finding.subject, "message": finding.message}
        emit_event(
            event, resource(project), payload={"folder": str(project), "run_id": run_id} | about | details
        )
