"""Who may read: anyone on this machine, or with a token, anyone who shows it."""

import base64
import ipaddress
import logging
import re
import time
from urllib.parse import parse_qs

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from pvmon.web.rendering import page
from pvmon.web.site import Site, ThisSite
from pvmon.web.tokens import SESSION_SECONDS

COOKIE = "pvmon_session"
MAX_FORM_BYTES = 16_384
_OPEN_TO_ALL = re.compile(r"/healthz|/login|/logout|/static/[\w.]+")
_HOST = re.compile(r"(?:\[(?P<v6>[^\]]+)\]|(?P<name>[^:]+?)\.?)(?::\d+)?")
_OWN_PATH = re.compile(r"/(?!/)[!-\[\]-~]*")  # browsers take "//" and "/\" for another site
_CHALLENGE = {"WWW-Authenticate": "Bearer"}

log = logging.getLogger("pvmon")
router = APIRouter(include_in_schema=False)


def is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return False


def host_name(header: str) -> str:
    """Return the name or address in a Host header, without its port."""
    parts = _HOST.fullmatch(header.strip().lower())
    return parts["v6"] or parts["name"] if parts else ""


def check(request: Request, site: Site) -> None:
    """Raise unless the request may be answered."""
    path = request.scope["path"]
    if _OPEN_TO_ALL.fullmatch(path):
        return
    if site.token is None:
        # Any web page can point its own name at 127.0.0.1, and then read what answers there.
        host = host_name(request.headers.get("host", "localhost"))
        if not (host == "localhost" or is_loopback(host) or host in site.hosts):
            raise HTTPException(
                403,
                "without a token, pvmon answers only under the name localhost. Behind a proxy, "
                "start `pvmon serve` with a token or with --allow-host NAME.",
            )
    elif not (
        site.token.matches(_offered(request))
        or site.token.honours(request.cookies.get(COOKIE, ""), time.time())
    ):
        raise HTTPException(401, "send the token as `Authorization: Bearer TOKEN`.", _CHALLENGE)


def sign_in_page(site: Site, then: str, *, refused: bool = False) -> Response:
    response = page(site, "login.html", status=401, then=then, refused=refused)
    response.headers.update(_CHALLENGE)
    return response


@router.get("/login")
def login_form(site: ThisSite) -> Response:
    return RedirectResponse(site.link("/"), 303)  # which asks for the token if it must


@router.post("/login")
async def login(request: Request, site: ThisSite) -> Response:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_FORM_BYTES:
            raise HTTPException(413, "that is too long for a token.")
    form = {key: values[0] for key, values in parse_qs(body.decode(errors="replace")).items()}
    then = form["then"] if _OWN_PATH.fullmatch(form.get("then", "")) else "/"
    response = RedirectResponse(site.base + then, 303)
    if site.token is None:
        return response
    if not site.token.matches(form.get("token", "")):
        log.warning("refused a sign-in from %s.", request.client and request.client.host)
        return sign_in_page(site, then, refused=True)
    response.set_cookie(
        COOKIE,
        site.token.session(time.time()),
        max_age=SESSION_SECONDS,
        path=site.base or "/",
        secure=request.scope["scheme"] == "https"
        or request.headers.get("origin", "").startswith("https:"),
        httponly=True,
    )
    return response


@router.post("/logout")
def logout(site: ThisSite) -> Response:
    response = RedirectResponse(site.link("/"), 303)
    response.delete_cookie(COOKIE, path=site.base or "/")
    return response


def _offered(request: Request) -> str:
    """Return a bearer token, or the password of HTTP Basic, which is all that some tools send."""
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return credentials if scheme.lower() == "bearer" else ""
    try:
        return base64.b64decode(credentials).decode().partition(":")[2]
    except ValueError:
        return ""
