"""Faults that a user can correct. The command prints their message alone, with no traceback."""


class GridageError(Exception):
    """Work was refused or failed. The message names the cause and the cure."""

    exit_status = 1


class UsageError(GridageError):
    """A command or function was given impossible arguments."""

    exit_status = 2


class ConfigError(UsageError):
    """gridage.toml is wrong. The message names the key."""


class UnreadableFile(GridageError):
    """A whole file cannot be trusted, so it is held back. The message leaves out the file's name."""


class DamagedStore(GridageError):
    """A file of the store is missing, or is not what was written."""
