"""The pages that can be read. Each runs on a worker thread, since a first view asks the node."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from jinja2 import Environment
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.explorer.explorer import NoSuchAuction, Standing
from vickrey_chain.inputs.addresses import parse_address
from vickrey_chain.web.guard import visitor
from vickrey_chain.web.site import Site
from vickrey_chain.web.words import sentence

ON_A_PAGE = 20
_LONGEST_SEARCH = 100


class Sheet(NamedTuple):
    """One page of a list."""

    rows: Sequence[Standing]
    number: int
    last: int
    total: int

    @staticmethod
    def of(found: Sequence[Standing], request: Request) -> "Sheet":
        given, last = request.query_params.get("page", ""), max(-(-len(found) // ON_A_PAGE), 1)
        number = min(max(int(given), 1), last) if given.isascii() and given.isdigit() else 1
        return Sheet(found[(number - 1) * ON_A_PAGE : number * ON_A_PAGE], number, last, len(found))


class Pages:
    def __init__(self, site: Site, templates: Environment) -> None:
        self._site, self._explorer, self._catalogue = site, site.explorer, site.explorer.catalogue
        self._templates = templates

    def routes(self) -> list[Route]:
        personal = [Route("/auctions/{number:int}/bid", self._bid), Route("/sell", self._sell)]
        return [
            Route("/", self._auctions),
            Route("/auctions/{number:int}", self._auction),
            Route("/auctions/{number:int}/audit.{kind}", self._report),
            Route("/mine", self._mine),
            *([] if self._site.is_public else personal),
        ]

    def failures(self) -> dict[Any, Callable[..., Response]]:
        return {HTTPException: self._failure, VickreyError: self._failure}

    def _auctions(self, request: Request) -> Response:
        search = request.query_params.get("q", "").strip()[:_LONGEST_SEARCH]
        sheet = Sheet.of(self._catalogue.search(search), request)
        rows = [self._catalogue.checked(each) if each.winners else each for each in sheet.rows]
        return self._page(request, "auctions", sheet=sheet._replace(rows=rows), search=search)

    def _auction(self, request: Request) -> Response:
        explorer, number = self._explorer, request.path_params["number"]
        listed, overview = self._checked(number), explorer.overview(number)
        account = self._account(request)
        is_party = account == listed.seller or account in overview.status.bidders
        return self._page(
            request,
            "auction",
            listed=listed,
            overview=overview,
            is_stale=explorer.watch(number).failure is not None,
            play=explorer.play(overview),
            audited=explorer.audit(number, visitor(request.scope)) if listed.has_result else None,
            account=account,
            due=explorer.due(listed, account) if account and is_party else None,
        )

    def _report(self, request: Request) -> Response:
        number, kind = request.path_params["number"], request.path_params["kind"]
        if kind not in ("html", "json") or not self._checked(number).has_result:
            raise HTTPException(404)
        audited = self._explorer.audit(number, visitor(request.scope))
        if audited is None or audited.report is None:
            text = "The audit is not done yet. The auction's page shows it when it is"
            return self._page(request, "failure", 503, heading="No report yet", text=text)
        report = audited.report
        text = report.to_html() if kind == "html" else json.dumps(report.to_json(), indent=2)
        headers = {"content-disposition": f'attachment; filename="audit-{number}.{kind}"'}
        return Response(text, 200, headers, "text/html" if kind == "html" else "application/json")

    def _bid(self, request: Request) -> Response:
        number = request.path_params["number"]
        listed, overview = self._explorer.listed(number), self._explorer.overview(number)
        account = self._account(request)
        return self._page(request, "bid", listed=listed, overview=overview, account=account)

    def _sell(self, request: Request) -> Response:
        return self._page(request, "sell")

    def _mine(self, request: Request) -> Response:
        typed = request.query_params.get("account", "").strip()
        account, problem = self._account(request), None
        if typed:
            try:
                account = parse_address(typed)
            except BadInput as error:
                account, problem = None, error
        sheet = Sheet.of(self._catalogue.of_account(account) if account else [], request)
        sheet = sheet._replace(rows=list(map(self._catalogue.checked, sheet.rows)))
        values = {"account": account, "typed": typed, "problem": problem, "sheet": sheet}
        return self._page(request, "mine", 400 if problem else 200, **values)

    def _checked(self, number: int) -> Standing:
        return self._catalogue.checked(self._explorer.listed(number))

    def _page(self, request: Request, name: str, status: int = 200, /, **values: Any) -> Response:
        connected = None
        with suppress(BadInput):  # this may be the page that says so
            connected = self._account(request)
        text = self._templates.get_template(f"{name}.html").render(
            values,
            page=name,
            about=request.path_params.get("number"),
            now=self._catalogue.now,
            health=self._site.agent and self._site.agent.health(),
            connected=connected,
        )
        return HTMLResponse(text, status)

    def _account(self, request: Request) -> str | None:
        """The wallet's, which a page's script gives when it reads the page again."""
        given = request.headers.get("x-vickrey-account")
        return parse_address(given) if given and not self._site.is_public else None

    def _failure(self, request: Request, error: Exception) -> Response:
        text: str | Exception = error
        if isinstance(error, HTTPException):
            status, heading, text = error.status_code, "No such page", "Check the address"
        elif isinstance(error, NoSuchAuction):
            status, heading = 404, "No such auction"
        elif isinstance(error, BadInput):
            status, heading = 400, "That cannot be shown"
        else:
            status, heading = 503, "This auction cannot be read now"
            # The node's address, and what it says, are the operator's business.
            cause = "the node does not give it" if self._site.is_public else sentence(error)
            text = f"{cause.removesuffix('.')}. This page tries again by itself"
        return self._page(request, "failure", status, heading=heading, text=text)
