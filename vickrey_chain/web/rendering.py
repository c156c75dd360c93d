"""The templates, and what every page has: the chain, its health, and any payment that is due."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.responses import HTMLResponse

from vickrey_chain.inputs.text import printable_lines
from vickrey_chain.inputs.times import format_duration
from vickrey_chain.model.lot import describe_units
from vickrey_chain.model.next_step import Step
from vickrey_chain.model.outcome import Ending, Role
from vickrey_chain.model.phase import Phase
from vickrey_chain.web import steps, words
from vickrey_chain.web.guard import Admission
from vickrey_chain.web.site import Site


class Renderer:
    def __init__(self, site: Site, admission: Admission, assets: str) -> None:
        self._site = site
        self._environment = Environment(
            loader=PackageLoader(__package__),
            autoescape=True,
            undefined=StrictUndefined,
            finalize=words.as_text,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        self._environment.filters.update(
            prose=words.prose,
            short=words.short,
            moment=words.moment,
            time_left=words.time_left,
            duration=format_duration,
            lines=lambda text: printable_lines(text).splitlines(),
        )
        self._environment.globals.update(
            site=site, base=admission.base, static=admission.base + assets, run=admission.run
        )
        self._environment.globals.update(
            {each.__name__: each for each in (Ending, Phase, Role, Step, describe_units)},
            COUNTDOWNS=steps.COUNTDOWNS,
            HEADINGS=steps.HEADINGS,
            TAGS=steps.TAGS,
        )

    def page(
        self, connected: str | None, name: str, status: int = 200, /, **values: Any
    ) -> HTMLResponse:
        """`connected` is the account of the visitor's wallet."""
        agent, catalogue = self._site.agent, self._site.explorer.catalogue
        common = {
            "page": name,
            "now": catalogue.now,
            "health": agent and agent.health(),
            "connected": connected,
            "unpaid_wins": self._site.unpaid_wins(connected),
        }
        return HTMLResponse(self.fragment(name, **common, **values), status)

    def fragment(self, name: str, /, **values: Any) -> str:
        return self._environment.get_template(f"{name}.html").render(values)
