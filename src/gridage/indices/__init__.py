"""SAIDI and SAIFI, IEEE 1366 major event days, the bridge and the breakdowns."""
