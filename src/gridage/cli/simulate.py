"""`gridage simulate`: how a fleet wears out."""

import typer

from gridage.cli import simulate_condition, simulate_renewals

app = typer.Typer(no_args_is_help=True, help="Simulate how a fleet wears out.")
app.command()(simulate_renewals.renewals)
app.command()(simulate_condition.condition)
app.command()(simulate_condition.defect_table)
