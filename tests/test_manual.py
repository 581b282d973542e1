"""The manual covers what the product offers, and its links lead somewhere."""

import re
from importlib import import_module

import pytest
import typer

from pvmon.cli import app
from pvmon.vocabulary import WINDOW_STATUSES
from tests.support import ROOT

PAGES = sorted((ROOT / "docs").glob("*.md"))


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def commands(command=None, words="pvmon"):
    command = command or typer.main.get_command(app)
    if not hasattr(command, "commands"):
        return {words: command}
    below = (commands(each, f"{words} {name}") for name, each in command.commands.items())
    return {name: each for found in below for name, each in found.items()}


@pytest.mark.parametrize("name", commands())
def test_every_command_has_an_example_and_is_in_the_reference_with_its_options(name):
    command, manual = commands()[name], page("commands.md")
    assert f"Example: {name}" in command.help
    (own,) = (line for line in manual.splitlines() if re.match(rf"\| `{name}[ `]", line))
    shared = [line for line in manual.splitlines() if line.startswith("| `--")]
    documented = set(re.findall(r"--[a-z-]+", " ".join([own, *shared])))
    offered = {flag for p in command.params for flag in (*p.opts, *p.secondary_opts)}
    assert {flag for flag in offered if flag.startswith("--")} <= documented
    assert set(re.findall(r"--[a-z-]+", own)) <= offered


@pytest.mark.parametrize(
    ("package", "name"),
    [("pvmon", "python.md"), ("pvmon.simulation", "python.md"), ("pvmon.curves", "curves.md")],
)
def test_every_public_name_is_in_the_reference(package, name):
    quoted = set(re.findall(r"`(\w+)", page(name)))
    assert set(import_module(package).__all__) <= quoted


def test_every_window_status_is_explained():
    assert set(WINDOW_STATUSES) <= set(re.findall(r"`(\w+)`", page("method.md")))


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [path.name for path in PAGES if f"(docs/{path.name})" not in readme] == []


@pytest.mark.parametrize("path", [ROOT / "README.md", *PAGES], ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    text = re.sub(r"```.*?```", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
