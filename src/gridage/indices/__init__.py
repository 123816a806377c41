"""SAIDI and SAIFI, the bridge, the breakdowns, and warnings about the records."""
