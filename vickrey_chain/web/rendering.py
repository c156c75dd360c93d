"""The templates, with what they can all use, and the style sheets, scripts and icon."""

import zlib
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.responses import Response
from starlette.routing import Route

from vickrey_chain.explorer.explorer import duty
from vickrey_chain.inputs.text import counted, printable_lines
from vickrey_chain.inputs.times import format_duration
from vickrey_chain.model.lot import describe_units
from vickrey_chain.model.next_step import Step
from vickrey_chain.model.outcome import Ending, Role
from vickrey_chain.model.phase import Phase
from vickrey_chain.web import steps, words
from vickrey_chain.web.guard import Admission
from vickrey_chain.web.site import Site

_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def assets() -> tuple[str, list[Route]]:
    """Their folder is named for their contents, so a browser can keep them."""
    contents = {each.name: each.read_bytes() for each in (files(__package__) / "static").iterdir()}
    folder = f"/static/{zlib.crc32(b''.join(sorted(contents.values()))):08x}"
    headers, routes = {"cache-control": "private, max-age=86400"}, []
    for name, content in contents.items():
        response = Response(content, 200, headers, _TYPES.get(name.rpartition(".")[2]))
        routes.append(Route(f"{folder}/{name}", response, methods=["GET"]))
    return folder, routes


def templates(site: Site, admission: Admission, static: str) -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=words.as_text,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(
        {each.__name__: each for each in (words.prose, words.short, words.moment, words.time_left)},
        duration=format_duration,
        lines=lambda text: printable_lines(text).splitlines(),
    )
    names, base = environment.globals, admission.base
    names.update({each.__name__: each for each in (Ending, Phase, Role, Step)})
    names.update(counted=counted, describe_units=describe_units, duty=duty)
    names.update(site=site, catalogue=site.explorer.catalogue, node=site.explorer.node, steps=steps)
    names.update(base=base, static=base + static, run=admission.run)
    names["parts"] = environment.get_template("parts.html").module
    return environment
