"""Templates. Every value that goes into one is escaped."""

import shlex
from typing import Any

import jinja2
from fastapi.responses import HTMLResponse

from pvmon import __version__, vocabulary
from pvmon.trends.year_on_year import CONFIDENCE
from pvmon.web import formats, words
from pvmon.web.assets import asset
from pvmon.web.site import Site, segment

_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("pvmon.web"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
    extensions=["jinja2.ext.do"],
)
_templates.globals.update(version=__version__, words=words, vocabulary=vocabulary, asset=asset)
_templates.globals.update(confidence=f"{CONFIDENCE:g}")
_templates.filters.update(
    age=formats.age,
    count=formats.count,
    day=formats.day,
    energy=formats.energy,
    instant=formats.instant,
    number=formats.number,
    segment=segment,
    sentence=formats.sentence,
    shell=shlex.quote,
    signed=formats.signed,
)


def render(template: str, **values: Any) -> str:
    return _templates.get_template(template).render(values)


def page(site: Site, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    def array_link(name: str) -> str:
        return site.link(f"/arrays/{segment(name)}")

    text = render(template, site=site, status=status, array_link=array_link, **values)
    return HTMLResponse(text, status)
