"""`pvmon db`: looking after the store."""

import typer

from pvmon.cli.options import DEFAULT_CONFIG, ConfigOption
from pvmon.cli.output import say


def upgrade(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Create the store's tables, or bring them up to this version. `run` does so too.

    Example: pvmon db upgrade --config /etc/pvmon/pvmon.toml
    """
    from pvmon.config import load_config
    from pvmon.store import Store
    from pvmon.store.tables import REVISIONS
    from pvmon.store.writer import Writer

    with Store.of(load_config(config)) as store, Writer(store) as writer:
        before, now, place = writer.upgrade(), REVISIONS[-1], store.database.place
    if before == now:
        say(f"The store {place} is up to date, at revision {now}.")
    elif before is None:
        say(f"Created the store {place} at revision {now}.")
    else:
        say(f"Upgraded the store {place} from revision {before} to {now}.")


def register(app: typer.Typer) -> None:
    db = typer.Typer(
        no_args_is_help=True, help="Look after the store.\n\nExample: pvmon db upgrade"
    )
    db.command()(upgrade)
    app.add_typer(db, name="db")
