"""Commands that manage a project's stored files."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridage.cli.terminal import NEEDS_ATTENTION, ProjectFolder, say, show_table
from gridage.schemas.errors import GridageError, UsageError

if TYPE_CHECKING:
    from gridage.schemas.file_versions import FileVersion
    from gridage.store.store import Store

StoredFile = Annotated[str, typer.Argument(metavar="FILE", help="The file's path under inbox/.")]


def forget(
    folder: ProjectFolder,
    file: StoredFile,
    latest: Annotated[
        bool, typer.Option("--latest", help="Withdraw only the file's latest version.")
    ] = False,
    vanished: Annotated[
        bool,
        typer.Option("--vanished", help="Withdraw only the outages that vanished from the middle of it."),
    ] = False,
    version: Annotated[int | None, typer.Option(help="Withdraw only this file_version.")] = None,
) -> None:
    """Withdraw a stored file, with all its earlier versions, until its content changes."""
    from gridage.store.ledger import Event
    from gridage.store.store import entry
    from gridage.tasks.decisions import forgetting

    if latest + vanished + (version is not None) > 1:
        raise UsageError("Give one of --latest, --vanished and --version.")
    with _opened(folder) as store:
        name = store.stored_name(file)
        now = datetime.now(UTC)
        if vanished:
            if not name.lower().startswith("outages/"):
                raise GridageError(
                    f"--vanished is for outages. To drop rows that {name} lacks, give its source mode ="
                    ' "replace".'
                )
            store.append([entry(Event.FORGET_VANISHED, name, now)])
            _done(folder, f"Any outages that vanished from {name} are withdrawn.")
            return
        if latest:
            found = forgetting(store, Event.FORGET_LATEST, name, now)
            outcome = f"The latest version of {name} is withdrawn. Earlier ones still count."
        elif version is not None:
            found = forgetting(store, Event.FORGET_VERSION, name, now, _version(store, name, version).number)
            outcome = f"Version {version} of {name} is withdrawn. The others still count."
        else:
            found = forgetting(store, Event.FORGET, name, now)
            outcome = (
                f"Every stored version of {name} is withdrawn, also if it is moved or packed. New content"
                " will be read, and so will a copy."
            )
        store.append(found.entries)
    for earlier in found.moved_from:
        say(f"It was moved from {earlier}, which is withdrawn with it.")
    for copy in found.copies:
        say(f"{copy} has the same rows, so they still count. Forget that too if they must go.", "yellow")
    _done(folder, outcome)


def confirm(
    folder: ProjectFolder,
    file: Annotated[
        str | None, typer.Argument(metavar="[FILE]", help="The file's path under inbox/.")
    ] = None,
    outage: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY", help="An implausible outage's outage_key, or its id. It may be repeated."
        ),
    ] = None,
    old_store: Annotated[
        bool, typer.Option("--store", help="Go on with a store that is older than the output.")
    ] = False,
    postgres: Annotated[
        bool,
        typer.Option("--postgres", help="Replace what another folder published to the PostgreSQL schema."),
    ] = False,
) -> None:
    """Accept a file that is in doubt or would drop many rows, an implausible outage, or an old store."""
    from gridage.store.integrity import accept_as_it_is
    from gridage.store.ledger import Event
    from gridage.store.store import entry
    from gridage.tasks.decisions import outage_confirmation

    if bool(file) + bool(outage) + old_store + postgres != 1:
        raise UsageError("Give one of these: a FILE that is held back, --outage KEY, --store or --postgres.")
    with _opened(folder) as store:
        if postgres:
            _take_over_schema(store.project)
            return
        now = datetime.now(UTC)
        if file:
            name = store.stored_name(file)
            store.append([entry(Event.CONFIRM, name, now)])
            outcome = f"The latest version of {name} now counts as it is read, and may drop earlier rows."
        elif outage:
            store.append([outage_confirmation(store, key, now) for key in outage])
            outcome = f"Let into the forecast, for as long as its values stay the same: {', '.join(outage)}."
        elif accept_as_it_is(store, now):
            outcome = "The store counts as it is. What it lacks is read again if it is still in the inbox."
        else:
            raise GridageError("The store lacks nothing that a run has used, so there is nothing to confirm.")
    _done(folder, outcome)


def _take_over_schema(project: Path) -> None:
    """This publishes at once and stores nothing, so that a later copy of the folder is not confirmed too."""
    from gridage.schemas.config.loading import load_config
    from gridage.tasks.deliver import deliver

    config = load_config(project)
    if config.publish.postgres is None:
        raise GridageError("The project publishes to no PostgreSQL server, so there is nothing to confirm.")
    if faults := deliver(project / "output", config, confirmed=True):
        raise GridageError(faults[0].message)
    say(f'The schema "{config.publish.schema}" now holds the results of this folder.')


def baseline(
    folder: ProjectFolder,
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The case's name. With none, they are listed.")
    ] = None,
    scenario: Annotated[str | None, typer.Option(help="The scenario that was filed.")] = None,
    run: Annotated[
        str | None, typer.Option(metavar="RUN_ID", help="The run that was filed. Default: the last.")
    ] = None,
) -> None:
    """Keep a run's history, forecast, plan and settings as a filed case, or list those that are kept."""
    from gridage.store.baselines import all_baselines
    from gridage.store.store import Store, project_folder

    project = project_folder(folder)
    if name is None and (scenario or run):
        raise UsageError("Give the baseline a NAME, as in `gridage baseline DIR filed-2027 --scenario plan`.")
    if name is None:
        rows = [
            [own.name, own.scenario, f"{own.filed_at:%Y-%m-%d}", own.run_id]
            for own in all_baselines(Store(project))
        ]
        if rows:
            show_table(["Baseline", "Scenario", "Kept on", "Run"], rows)
        else:
            say(f"No case has been filed. Keep one with `gridage baseline {folder} NAME --scenario S`.")
        return
    from gridage.filing import file_baseline

    kept = file_baseline(project, name, scenario, run, on_wait=_say_waiting)
    say(f"The scenario {kept.scenario} of run {kept.run_id} is kept as the baseline {kept.name}.")
    say(f"From now on, `gridage run {folder}` compares the outages and the completed work with it.")


def stored(
    folder: ProjectFolder,
    file: StoredFile,
    version: Annotated[
        int | None, typer.Option(help="A file_version from the warehouse. Default: the latest.")
    ] = None,
) -> None:
    """Write a stored file to standard output, as it was when read."""
    from gridage.store.integrity import content_of
    from gridage.store.store import Store, project_folder

    store = Store(project_folder(folder))
    sys.stdout.buffer.write(content_of(store, _version(store, store.stored_name(file), version)))


def verify(
    folder: ProjectFolder,
    repair: Annotated[
        bool, typer.Option("--repair", help="Restore what can be restored, from the inbox too.")
    ] = False,
) -> None:
    """Check every file of the store. Exit 0 if it is whole, and 1 if not."""
    from gridage.store.integrity import check_all

    with _opened(folder, upgrade=False) as store:
        findings = check_all(store, repair=repair)
        count = sum(not version.purged for version in store.versions())
    for finding in findings:
        say(finding.message, "" if finding.code == "store_repaired" else "yellow")
    if faults := sum(finding.code != "store_repaired" for finding in findings):
        raise GridageError(f"The store is not whole. Faults found: {faults:,}.")
    say(f"The store is whole: its ledger, its runs, its baselines, and the stored files ({count:,}).")


def purge(
    folder: ProjectFolder,
    file: StoredFile,
    yes: Annotated[bool, typer.Option("--yes", help="Go ahead. It cannot be undone.")] = False,
    is_baseline: Annotated[bool, typer.Option("--baseline", help="FILE is the name of a baseline.")] = False,
) -> None:
    """Erase every version of a file from the store, the cache and the output, and publish without it."""
    from gridage.flows import launch

    with _opened(folder) as store:
        (_purge_baseline if is_baseline else _purge_file)(store, file, yes)
    say("Backups, copies of the output and Prefect's logs are yours to clear.")
    try:
        result = launch.run(folder)
    except GridageError as error:
        say(f"Nothing is published now, and a copy in PostgreSQL is as it was. {error}", "yellow")
        raise typer.Exit(NEEDS_ATTENTION if _may_have_a_copy(folder) else 0) from None
    say(f"Published run {result.run_id} without it.")
    for finding in result.needs_attention:
        say(finding.message, "yellow")
    if any(finding.code == "postgres_not_published" for finding in result.checks):
        say("The purge is not complete: PostgreSQL holds the erased rows until a run reaches it.", "yellow")
        raise typer.Exit(NEEDS_ATTENTION)


def _purge_file(store: Store, file: str, yes: bool) -> None:
    from gridage.cache.cache import CACHE
    from gridage.schemas.config.sources import DATABASE_SUFFIX
    from gridage.store import purging
    from gridage.store.baselines import all_baselines
    from gridage.store.inbox import list_inbox
    from gridage.store.integrity import refuse_if_behind
    from gridage.store.ledger import Event
    from gridage.tasks.decisions import forgetting

    name = store.stored_name(file)
    if not yes:
        raise UsageError(
            f"This would erase every version of {name} for good. Its rows would stop counting, and runs"
            " that used it could not be replayed. Nothing was changed. To go ahead, add --yes."
        )
    now = datetime.now(UTC)
    refuse_if_behind(store)
    found = forgetting(store, Event.FORGET, name, now, with_earlier_names=False)
    store.append(found.entries)
    twins = purging.purge(store, name, now, store.project / CACHE)
    say(f"Every version of {name} is erased from the store, the cache and the output.")
    for twin in sorted({*twins, *found.copies}):
        say(f"{twin} is stored with the same content, and keeps it. Purge that too if it must go.", "yellow")
    first_read = min(version.read_at for version in store.versions() if version.source_file == name)
    for kept in all_baselines(store):
        if kept.filed_at > first_read:
            say(
                f"The baseline {kept.name} stays as it was filed, with its yearly figures and its assets. If"
                f' those must go too, run `gridage purge DIR "{kept.name}" --baseline --yes`.',
                "yellow",
            )
    if name in list_inbox(store.project).files:
        say(f"The inbox still has {name}. Delete it: if its content changes, it is read again.", "yellow")
    elif name.endswith(DATABASE_SUFFIX):
        say("Correct its query or the database: if the result changes, it is stored again.", "yellow")


def _purge_baseline(store: Store, typed: str, yes: bool) -> None:
    from gridage.cache.cache import CACHE
    from gridage.store.baselines import filed_name
    from gridage.store.purging import purge_baseline

    if not (name := filed_name(store, typed)):
        raise GridageError(f"No baseline {typed} has been filed. `gridage baseline DIR` lists them.")
    if not yes:
        raise UsageError(
            f"This would erase the baseline {name} for good. Nothing was changed. To go ahead, add --yes."
        )
    purge_baseline(store, name, datetime.now(UTC), store.project / CACHE)
    say(f"The baseline {name} is erased from the store, the cache and the output.")


def _may_have_a_copy(folder: Path) -> bool:
    """Whether the project publishes to PostgreSQL. With settings that cannot be read, it may."""
    from gridage.schemas.config.loading import load_config

    try:
        return load_config(folder).publish.postgres is not None
    except GridageError:
        return True


@contextmanager
def _opened(folder: Path, *, upgrade: bool = True) -> Iterator[Store]:
    from gridage.store.store import Store, project_folder

    store = Store(project_folder(folder))
    with store.locked(on_wait=_say_waiting, upgrade=upgrade):
        yield store


def _say_waiting() -> None:
    say("Waiting for a run on this folder to finish.")


def _version(store: Store, name: str, number: int | None) -> FileVersion:
    versions = {own.number: own for own in store.versions() if own.source_file == name}
    if number is not None and number not in versions:
        raise GridageError(f"{name} has no version {number}. It has {', '.join(map(str, versions))}.")
    return versions[number or max(versions)]


def _done(folder: Path, outcome: str) -> None:
    say(f"{outcome} Publish that with `gridage run {folder}`.")
