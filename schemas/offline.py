"""The settings of every DuckDB connection, so that none reaches the network for an extension."""

OFFLINE: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}
