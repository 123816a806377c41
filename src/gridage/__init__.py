"""Forecast how unreliable an ageing distribution network becomes, and what renewing it would buy."""

from __future__ import annotations

import os
from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridage.fitting import fit_weibull
    from gridage.flows.launch import run
    from gridage.study import Study, load

__all__ = ["Study", "__version__", "fit_weibull", "load", "run"]
__version__ = version("gridage")

# Set here because Prefect and Great Expectations read them on import, in this process and its children.
for _name, _value in {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}.items():
    os.environ.setdefault(_name, _value)

_HOMES = {
    "run": "gridage.flows.launch",
    "fit_weibull": "gridage.fitting",
    "load": "gridage.study",
    "Study": "gridage.study",
}


def __dir__() -> list[str]:
    """The public names, whether or not they have been loaded."""
    return __all__


def __getattr__(name: str) -> Any:
    """Load a public function on first use, so that importing gridage costs nothing."""
    if name not in _HOMES:
        raise AttributeError(f"module 'gridage' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
