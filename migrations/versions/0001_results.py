"""Create the result tables and their views.

MariaDB and MySQL commit each DDL statement. Every step here is therefore one statement that is
skipped when its work is done, so that an upgrade which was killed can simply be run again.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import mysql

revision = "0001"
down_revision = None

INSTANT = sa.DateTime(timezone=True).with_variant(mysql.DATETIME(fsp=6), "mysql")
TEXT = sa.Text().with_variant(mysql.LONGTEXT(), "mysql")
WORD = sa.String(32)

CIRCUIT = "photocurrent saturation_current resistance_series resistance_shunt diode_factor"
PARAMETERS = " ".join(f"{name} {name}_se" for name in f"{CIRCUIT} i_sc v_oc i_mp v_mp p_mp".split())
COUNTS = (
    "n_duplicate n_missing n_invalid n_averaged n_excluded n_off n_no_weather n_stuck "
    "n_open_circuit n_clipped n_anomaly n_low_light n_shaded n_unsteady n_outlier n_used"
)
LOSSES = " ".join(
    f"{name}_{unit}" for unit in ("pct", "kwh") for name in f"total {CIRCUIT}".split()
)


def optional(kind: Any, names: str) -> list[sa.Column]:
    return [sa.Column(name, kind) for name in names.split()]


def required(kind: Any, names: str) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name in names.split()]


def identity() -> sa.Column:
    return sa.Column("id", sa.Integer, primary_key=True)


def reference(name: str, table: sa.Table) -> sa.Column:
    key = sa.ForeignKey(table.c.id, ondelete="CASCADE")
    return sa.Column(name, sa.Integer, key, nullable=False, autoincrement=False)


def upgrade(prefix: str, schema: str | None) -> None:
    connection = op.get_bind()
    metadata = sa.MetaData(schema=schema)
    # These collations tell "a" from "A", "á" and "a ".
    is_mariadb = getattr(connection.dialect, "is_mariadb", False)
    collation = "utf8mb4_nopad_bin" if is_mariadb else "utf8mb4_0900_bin"

    def create(name: str, *parts: Any, counted: bool = False) -> sa.Table:
        table = sa.Table(
            prefix + name,
            metadata,
            *parts,
            sqlite_autoincrement=counted,
            mysql_engine="InnoDB",
            mysql_charset="utf8mb4",
            mysql_collate=collation,
        )
        table.create(connection, checkfirst=True)
        return table

    def view(name: str, query: sa.Select) -> None:
        if not sa.inspect(connection).has_table(prefix + name, schema):
            target = connection.dialect.identifier_preparer.format_table(
                sa.table(prefix + name, schema=schema), use_schema=True
            )
            body = query.compile(connection, compile_kwargs={"literal_binds": True})
            # A MySQL view otherwise stops working when the user who made it is dropped.
            security = "SQL SECURITY INVOKER " if connection.dialect.name == "mysql" else ""
            connection.exec_driver_sql(f"CREATE {security}VIEW {target} AS {body}")

    arrays = create(
        "arrays",
        identity(),
        *required(sa.String(255), "name"),
        *required(sa.Boolean, "retired"),
        *optional(TEXT, "station"),
        *optional(sa.Double, "warranty_rate latitude longitude tilt azimuth"),
        *optional(sa.Integer, "modules_per_string strings"),
        *optional(sa.Double, "nameplate_p_mp"),
        *optional(INSTANT, "newest_reading"),
        *optional(sa.Date, "first_window newest_window newest_fit"),
        *optional(sa.Integer, "windows fitted_windows"),
        *optional(sa.Double, "p_mp p_mp_se loss_pct loss_kwh"),
        *optional(TEXT, "error warnings"),
        *optional(WORD, "version"),
        *optional(TEXT, "settings"),
        sa.UniqueConstraint("name"),
        counted=True,
    )
    create(
        "memos",
        reference("array_id", arrays),
        *required(TEXT, "description memo infinities"),
        sa.PrimaryKeyConstraint("array_id"),
    )
    windows = create(
        "windows",
        reference("array_id", arrays),
        *required(sa.Date, "window_start"),
        *optional(sa.Date, "window_end"),
        *optional(WORD, "status"),
        *required(sa.Integer, "points"),
        *optional(sa.Double, PARAMETERS),
        *optional(
            sa.Double, "cells_in_series alpha_sc band_gap band_gap_slope irradiance_exponent"
        ),
        *optional(TEXT, "not_identifiable"),
        *optional(WORD, "selection"),
        *required(sa.Integer, "baseline"),
        *required(sa.Boolean, "provisional"),
        *optional(sa.Double, "energy_kwh"),
        *required(sa.Integer, COUNTS),
        *optional(TEXT, "fingerprint summary"),
        sa.PrimaryKeyConstraint("array_id", "window_start"),
    )
    losses = create(
        "losses",
        reference("array_id", arrays),
        *required(sa.Date, "window_start"),
        *optional(sa.Date, "window_end"),
        *optional(sa.Double, f"{LOSSES} soiling_pct"),
        sa.PrimaryKeyConstraint("array_id", "window_start"),
    )
    rates = create(
        "rates",
        reference("array_id", arrays),
        *required(WORD, "parameter period"),
        *optional(WORD, "status"),
        *optional(sa.Double, "rate_pct_per_year ci_low ci_high confidence"),
        *required(sa.Integer, "pairs"),
        *optional(sa.Date, "ready_on"),
        *optional(TEXT, "warning"),
        *required(sa.Integer, "ordinal"),
        sa.PrimaryKeyConstraint("array_id", "parameter", "period"),
    )
    events = create(
        "events",
        identity(),
        reference("array_id", arrays),
        *required(WORD, "kind"),
        *required(sa.Date, "start"),
        *optional(sa.Date, "end"),
        *optional(sa.Double, "size_pct energy_lost_kwh"),
        *optional(TEXT, "message"),
        *required(sa.Integer, "ordinal"),
        *required(INSTANT, "found_at"),
        *optional(INSTANT, "withdrawn_at alerted_at acknowledged_at"),
        *optional(TEXT, "acknowledged_by note"),
        sa.UniqueConstraint("array_id", "id"),
        counted=True,
    )
    runs = create(
        "runs",
        identity(),
        *required(WORD, "status"),
        *required(INSTANT, "started_at"),
        *optional(INSTANT, "finished_at"),
        *required(INSTANT, "as_of"),
        *required(sa.Boolean, "whole_plant"),
        *required(TEXT, "holder"),
        *required(WORD, "version"),
        *required(TEXT, "settings"),
        *optional(sa.Integer, "arrays_ok arrays_failed"),
        *optional(TEXT, "error"),
        counted=True,
    )
    create(
        "run_arrays",
        reference("array_id", arrays),
        reference("run_id", runs),
        *required(WORD, "status"),
        *required(INSTANT, "finished_at"),
        *required(sa.Double, "seconds"),
        *required(sa.Integer, "windows_written"),
        *optional(TEXT, "error"),
        sa.PrimaryKeyConstraint("array_id", "run_id"),
    )
    create(
        "outbox",
        identity(),
        *required(WORD, "channel"),
        *required(TEXT, "payload"),
        *required(INSTANT, "created_at"),
        *required(sa.Integer, "attempts"),
        *optional(TEXT, "error"),
        *optional(INSTANT, "sent_at"),
        counted=True,
    )

    array_name = arrays.c.name.label("array_name")

    def columns(table: sa.Table, without: str) -> list[sa.Column]:
        return [column for column in table.c if column.name not in without.split()]

    def by_name(table: sa.Table, without: str = "") -> sa.Select:
        shown = columns(table, f"array_id ordinal {without}")
        return sa.select(array_name, *shown).join_from(table, arrays)

    lifetime = sa.and_(
        rates.c.array_id == arrays.c.id, rates.c.parameter == "p_mp", rates.c.period == "lifetime"
    )
    open_events = sa.select(sa.func.count()).where(
        events.c.array_id == arrays.c.id, events.c.end.is_(None), events.c.withdrawn_at.is_(None)
    )
    view(
        "v_arrays",
        sa.select(
            array_name,
            *columns(arrays, "id name"),
            rates.c.status.label("rate_status"),
            rates.c.rate_pct_per_year,
            rates.c.ci_low,
            rates.c.ci_high,
            open_events.scalar_subquery().label("open_events"),
        ).outerjoin_from(arrays, rates, lifetime),
    )
    view("v_parameters", by_name(windows, "fingerprint summary"))
    view("v_rates", by_name(rates))
    view("v_events", by_name(events, "withdrawn_at").where(events.c.withdrawn_at.is_(None)))
    view("v_losses", by_name(losses))
