"""The Prefect events that gridage emits, for its own trigger and for users' automations."""

from __future__ import annotations

import hashlib
from pathlib import Path

from prefect.events import emit_event

INBOX_CHANGED = "gridage.inbox.changed"
FILE_HELD_BACK = "gridage.file.held-back"


def project_id(project: Path) -> str:
    return hashlib.sha256(bytes(project)).hexdigest()[:8]


def resource(project: Path) -> dict[str, str]:
    return {
        "prefect.resource.id": f"gridage.project.{project_id(project)}",
        "prefect.resource.name": project.name,
    }


def announce_inbox(project: Path, names: list[str]) -> None:
    """The names are for people. The flow looks at the whole inbox again."""
    emit_event(INBOX_CHANGED, resource(project), payload={"folder": str(project), "files": names[:100]})


def announce_held_back(project: Path, name: str, reason: str) -> None:
    emit_event(
        FILE_HELD_BACK,
        resource(project),
        payload={"folder": str(project), "source_file": name, "reason": reason},
    )
