"""The parts of the forecast and backtest steps."""
