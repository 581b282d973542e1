"""`pvmon serve`: the dashboard and the read-only API."""

import gc
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pvmon.cli.options import DEFAULT_CONFIG, ConfigOption
from pvmon.cli.running import LogFormat, LogFormatOption, VerboseOption, log, service_logs
from pvmon.errors import ConfigError

if TYPE_CHECKING:
    from pvmon.web.tokens import Token


def serve(
    config: ConfigOption = DEFAULT_CONFIG,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a token.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")
    ] = 8000,
    token: Annotated[
        str | None,
        typer.Option(
            envvar="PVMON_TOKEN",
            metavar="TEXT",
            help="What readers must show. Other users can see a command line: prefer the variable.",
        ),
    ] = None,
    token_file: Annotated[
        Path | None,
        typer.Option(envvar="PVMON_TOKEN_FILE", metavar="FILE", help="A file holding the token."),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Answer a local proxy for this name without a token."),
    ] = None,
    base_path: Annotated[
        str, typer.Option(metavar="PATH", help="The prefix that a proxy strips, such as /pvmon.")
    ] = "",
    log_format: LogFormatOption = LogFormat.TEXT,
    verbose: VerboseOption = False,
) -> None:
    """Serve the dashboard, the read-only JSON API and Prometheus metrics.

    Example: pvmon serve --host 0.0.0.0 --port 8080 --token-file token.txt
    """
    with service_logs(log_format, verbose=verbose), suppress(KeyboardInterrupt):
        from pvmon.config import load_config
        from pvmon.store import Store
        from pvmon.web.access import host_name
        from pvmon.web.server import address_of, listen, server_of, url_of
        from pvmon.web.site import Site

        secret, base = _token(token, token_file), _base(base_path)
        address = address_of(host, port, has_token=secret is not None)
        plant = load_config(config)
        with Store.of(plant) as store, listen(address) as listener:
            from pvmon.web.app import create_app

            hosts = frozenset(host_name(name) for name in (host, *(allow_host or ()))) - {""}
            server = server_of(
                create_app(Site(store, plant.status.stale_hours, secret, hosts, base))
            )
            guard = ", to those with the token" if secret else ""
            log.info("Serving %s%s. Ctrl-C stops it.", url_of(listener), guard)
            gc.freeze()  # or each large answer has the collector walk the libraries again
            server.run([listener])


def _token(text: str | None, path: Path | None) -> "Token | None":
    from pvmon.web.tokens import MAKE_ONE, Token

    if text is not None and path is not None:
        raise ConfigError("give either --token (PVMON_TOKEN) or --token-file (PVMON_TOKEN_FILE).")
    if text is not None:
        token = Token(text, "--token or PVMON_TOKEN")
    elif path is not None:
        token = Token.from_file(path)
    else:
        return None
    if token.is_guessable:
        log.warning("the token is short enough to be guessed. Make one with: %s", MAKE_ONE)
    return token


def _base(path: str) -> str:
    base = f"/{path.strip('/')}".rstrip("/")
    if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", base, re.ASCII):
        raise ConfigError(f'--base-path: "{path}" is not a plain path such as /pvmon.')
    return base


def register(app: typer.Typer) -> None:
    app.command()(serve)
