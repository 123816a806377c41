"""Commands run in this process, which is quicker than `support.gridage`."""

from typer.testing import CliRunner

from gridage.cli.main import app


def invoke(*arguments):
    """What the command prints. A GridageError is raised, where a user would see its message."""
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout
