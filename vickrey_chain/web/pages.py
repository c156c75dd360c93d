"""The pages that can be read. Each runs on a worker thread, since a first view asks the node."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.explorer.explorer import NoSuchAuction, Standing
from vickrey_chain.inputs.addresses import parse_address
from vickrey_chain.web.guard import visitor
from vickrey_chain.web.rendering import Renderer
from vickrey_chain.web.site import Site

ON_A_PAGE = 20
_LONGEST_SEARCH = 100


@dataclass(frozen=True)
class ListPage:
    """One page of a list."""

    rows: Sequence[Standing]
    number: int
    last: int
    total: int

    @staticmethod
    def of(found: Sequence[Standing], request: Request) -> "ListPage":
        given, last = request.query_params.get("page", ""), max(-(-len(found) // ON_A_PAGE), 1)
        number = min(max(int(given), 1), last) if given.isascii() and given.isdigit() else 1
        return ListPage(
            found[(number - 1) * ON_A_PAGE : number * ON_A_PAGE], number, last, len(found)
        )


class Pages:
    def __init__(self, site: Site, renderer: Renderer) -> None:
        self._site = site
        self._explorer = site.explorer
        self._renderer = renderer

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
        sheet = ListPage.of(self._explorer.catalogue.search(search), request)
        rows = [self._explorer.checked(each) if each.winners else each for each in sheet.rows]
        return self._page(request, "auctions", sheet=replace(sheet, rows=rows), search=search)

    def _auction(self, request: Request) -> Response:
        explorer, number = self._explorer, request.path_params["number"]
        listed, overview = explorer.checked(explorer.listed(number)), explorer.overview(number)
        account = self._account(request)
        is_party = account == listed.seller or account in overview.status.bidders
        return self._page(
            request,
            "auction",
            listed=listed,
            overview=overview,
            is_stale=explorer.watch(number).is_stale,
            play=explorer.play(overview),
            audited=explorer.audit(number, visitor(request.scope)) if listed.has_result else None,
            account=account,
            due=explorer.due(listed, account) if account and is_party else None,
        )

    def _report(self, request: Request) -> Response:
        number, kind = request.path_params["number"], request.path_params["kind"]
        explorer = self._explorer
        if kind not in ("html", "json") or not explorer.checked(explorer.listed(number)).has_result:
            raise HTTPException(404)
        audited = self._explorer.audit(number, visitor(request.scope))
        if audited is None or audited.report is None:
            text = "The audit is not done yet. The auction's page shows it when it is"
            heading = "No report yet"
            return self._page(request, "failure", 503, heading=heading, text=text, number=number)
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
                account, problem = None, str(error)
        sheet = ListPage.of(
            self._explorer.catalogue.of_account(account) if account else [], request
        )
        sheet = replace(sheet, rows=list(map(self._explorer.checked, sheet.rows)))
        dues = {each.number: self._explorer.due(each, account or "") for each in sheet.rows}
        return self._page(
            request,
            "mine",
            400 if problem else 200,
            account=account,
            is_connected=account is not None and account == self._account(request),
            typed=typed,
            problem=problem,
            sheet=sheet,
            dues=dues,
        )

    def _page(self, request: Request, name: str, status: int = 200, /, **values: Any) -> Response:
        connected = None
        with suppress(BadInput):  # this may be the page that says so
            connected = self._account(request)
        return self._renderer.page(connected, name, status, **values)

    def _account(self, request: Request) -> str | None:
        """The wallet's, which a page's script gives when it reads the page again."""
        given = request.headers.get("x-vickrey-account")
        return parse_address(given) if given and not self._site.is_public else None

    def _failure(self, request: Request, error: Exception) -> Response:
        number = request.path_params.get("number")
        if isinstance(error, HTTPException):
            status, heading, text = error.status_code, "No such page", "Check the address"
        elif isinstance(error, NoSuchAuction):
            status, heading, text = 404, "No such auction", str(error)
        elif isinstance(error, BadInput):
            status, heading, text = 400, "That cannot be shown", str(error)
        else:
            # The node's address, and what it says, are the operator's business.
            cause = "the node does not give it" if self._site.is_public else str(error)
            status, heading = 503, "This auction cannot be read now"
            text = f"{cause}. This page tries again by itself"
        return self._page(request, "failure", status, heading=heading, text=text, number=number)
