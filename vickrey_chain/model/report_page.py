"""An audit report as one self-contained web page."""

import re
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup, escape

from vickrey_chain.inputs.text import counted, printable
from vickrey_chain.inputs.times import format_duration, format_moment


def render(report: object, ticks: int) -> str:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters.update(printable=printable, moment=format_moment, duration=format_duration)
    environment.filters.update(prose=_prose, counted=counted)
    template = environment.from_string((files(__package__) / "report_page.html").read_text("utf-8"))
    return template.render(report=report, ticks=ticks)


def _prose(text: str) -> Markup:
    """One of our sentences, with its `commands` set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(printable(text)))))
