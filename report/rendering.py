"""Filling the templates, with the styles and scripts inside them. Every value is escaped."""

import re
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from ..warehouse.engine.workers import installed_version
from ..warehouse.wording import counted
from . import formats

TEMPLATES, SCRIPTS = Path(__file__).parent / "templates", Path(__file__).parent / "scripts"
STYLES = ("report.css", "tables.css", "media.css")

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values, made=datetime.now(UTC))


@cache
def script(name: str) -> Markup:
    """A module after all that it imports, as one text, since a page is one file. They then share one scope."""
    return Markup("\n".join(_EXPORT.sub("", _IMPORT.sub("", text)) for text in _modules(name).values()))


def _modules(name: str) -> dict[str, str]:
    text = (SCRIPTS / name).read_text("utf-8")
    return {own: code for other in _IMPORT.findall(text) for own, code in _modules(other).items()} | {name: text}


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    shown = (formats.percent, formats.money, formats.confidence, counted, formats.breaches, formats.expected)
    environment.filters |= {function.__name__: function for function in shown} | {"with_code": _with_code}
    styles = Markup("".join((TEMPLATES / name).read_text("utf-8") for name in STYLES))
    environment.globals |= {"styles": styles, "script": script, "version": installed_version()}
    return environment


def _with_code(text: str) -> Markup:
    """Messages put commands between backticks."""
    pieces = text.split("`")
    if len(pieces) % 2 == 0:
        return Markup.escape(text)
    return Markup().join(Markup("<code>%s</code>") % piece if i % 2 else piece for i, piece in enumerate(pieces))
