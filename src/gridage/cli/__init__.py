"""The `gridage` command."""
