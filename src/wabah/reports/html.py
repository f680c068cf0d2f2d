"""Blocks as HTML: a page that needs nothing but itself, or a fragment of one."""

import re
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from wabah.base.errors import check_language
from wabah.base.messages import text
from wabah.base.version import __version__
from wabah.reports.blocks import Block, Page, plain

TEMPLATES = Path(__file__).with_name("templates")


def page_html(page: Page, lang: str) -> str:
    return _environment(lang).get_template("page.html").render(page=page)


def blocks_html(blocks: Iterable[Block], lang: str) -> str:
    """A fragment for a page that has the style sheet ``templates/style.css``."""
    return _environment(lang).get_template("blocks.html").render(fragment=blocks)


def notebook_html(blocks: Iterable[Block], lang: str) -> str:
    """A fragment with its style, which stays within it."""
    style = re.sub(r"(?m)^(:root|html|body)\b", ":scope", (TEMPLATES / "style.css").read_text(encoding="utf-8"))
    return (
        f"<div><style>@scope {{ {style} :scope {{ padding: .5rem 1rem; }} }}</style>{blocks_html(blocks, lang)}</div>"
    )


@cache
def _environment(lang: str) -> Environment:
    check_language(lang)
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(say=partial(plain, lang=lang), kind=lambda block: type(block).__name__)
    environment.globals.update(lang=lang, version=__version__, text=lambda key, **fields: text(key, lang, **fields))
    return environment
