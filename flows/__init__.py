"""Prefect flows, deployments and the inbox watcher: order and timing, no logic."""
