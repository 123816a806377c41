"""Forecasts for parts of the network: its regions and its voltage levels."""
