"""`gridage init`."""

from __future__ import annotations

from gridage.cli.terminal import ProjectFolder, say


def init(folder: ProjectFolder) -> None:
    """Make a project folder, with a commented gridage.toml and column templates."""
    from gridage.schemas.inputs import INPUTS
    from gridage.schemas.templates import project_files

    for kind in INPUTS:
        (folder / "inbox" / kind).mkdir(parents=True, exist_ok=True)
    for name, text in project_files().items():
        path = folder / name
        if path.exists():
            say(f"Kept {path}, which is there already.")
        else:
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8")
    say(
        f"The project is in {folder}. Next:\n"
        f"  1. gridage add {folder} FILE, for each export of outages, assets, inspections or customers.\n"
        f"     Or copy them into {folder / 'inbox'}. {folder / 'templates'} shows their columns.\n"
        f"  2. gridage setup {folder}, which asks for the time zone, the prices and a budget.\n"
        f"  3. gridage run {folder}"
    )
