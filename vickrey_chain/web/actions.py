"""What a personal page can ask for. Each gives transactions for a wallet to sign, or their fate.

A bid's amount comes only in a request's body, and only its confirmation repeats it.
"""

import asyncio
import re
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from vickrey_chain.api.auction import Auction
from vickrey_chain.core.batch import Batch, UnsignedTransaction
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.explorer import readings, sent
from vickrey_chain.explorer.readings import Reading
from vickrey_chain.explorer.resident_agent import ResidentAgent
from vickrey_chain.inputs.addresses import parse_address
from vickrey_chain.inputs.text import parse_json
from vickrey_chain.model.offer import Offer
from vickrey_chain.web.rendering import Renderer
from vickrey_chain.web.sell_form import AMOUNT_NAMES, offer_from
from vickrey_chain.web.site import Site
from vickrey_chain.web.words import sentence

MOST_BODY_BYTES = 64 * 1024
_BODY_SECONDS = 10

Answer: TypeAlias = dict[str, Any]


class _TooLarge(BadInput):
    def __init__(self) -> None:
        super().__init__(f"a request is at most {MOST_BODY_BYTES // 1024} KiB")


class _ReadsBothWays(BadInput):
    def __init__(self, what: str) -> None:
        super().__init__(f"the dot in {what} could mark decimals or thousands. Review it first")


@dataclass(frozen=True, repr=False)
class _Asked:
    fields: Mapping[str, str]
    number: int

    def __getitem__(self, name: str) -> str:
        return self.fields.get(name, "")

    @property
    def owner(self) -> str:
        if not self["owner"]:
            raise BadInput("connect a wallet first")
        return parse_address(self["owner"])

    @property
    def transaction(self) -> UnsignedTransaction:
        if not re.fullmatch(r"0x[0-9a-fA-F]{1,64}", self["value"]):
            raise BadInput("a transaction's value is a hexadecimal number")
        to, value = parse_address(self["to"]), int(self["value"], 16)
        return UnsignedTransaction(to, value, self["data"], "")

    @property
    def request(self) -> sent.Request | None:
        if not self["to"]:
            return None
        if not re.fullmatch(r"[0-9]{1,20}", self["after"]):
            raise BadInput("a block's number is a whole number")
        return sent.Request(self.owner, self.transaction, int(self["after"]))


class Actions:
    def __init__(self, site: Site, agent: ResidentAgent, renderer: Renderer) -> None:
        self._site = site
        self._agent = agent
        self._explorer = site.explorer
        self._chain, self._contract = site.explorer.chain, site.explorer.contract
        self._fragment = renderer.fragment

    def routes(self) -> list[Route]:
        on_auction: dict[str, Callable[[_Asked], Answer]] = {
            "review": self._review_bid,
            "seal": self._seal,
            "cancel": self._preparing(Auction.cancel_unsigned),
            "pay": self._preparing(Auction.pay_unsigned),
            "withdraw": self._preparing(Auction.withdraw_unsigned),
            "advance": self._preparing(Auction.advance_unsigned),
            "close": self._close_bidding,
        }
        actions = {f"/auctions/{{number:int}}/{name}": each for name, each in on_auction.items()}
        actions |= {
            "/hello": lambda asked: {},
            "/sell/review": self._review_offer,
            "/sell/open": self._open,
            "/transactions/send": self._send,
            "/transactions/fate": self._fate,
            "/transactions/refusal": self._refusal,
        }
        return [Route(path, _endpoint(each), methods=["POST"]) for path, each in actions.items()]

    def _auction(self, asked: _Asked) -> Auction:
        return self._explorer.watch(asked.number).new_handle()

    def _preparing(self, prepare: Callable[[Auction, str], Batch]) -> Callable[[_Asked], Answer]:
        return lambda asked: self._listed(prepare(self._auction(asked), asked.owner))

    def _listed(self, batch: Batch) -> Answer:
        after = str(sent.latest_block(self._chain))
        transactions = [
            {"to": each.to, "value": hex(each.value), "data": each.data, "does": each.description}
            for each in batch.transactions
        ]
        return {"transactions": transactions, "after": after}

    def _review_bid(self, asked: _Asked) -> Answer:
        agent, auction = self._agent, self._auction(asked)
        reading = readings.of_bid(auction, asked["amount"])
        if reading and reading.choices:
            return {"question": _question("amount", "your bid", reading)}
        summary = auction.preview_bid(
            agent.wallet, asked["amount"], relay=agent.relay, owner=asked.owner
        )
        problems = list(agent.health().problems)
        html = self._fragment("summary", summary=summary, problems=problems, is_bid=True)
        return {"html": html, "terms": auction.terms_hash, "amount": reading and reading.shown}

    def _seal(self, asked: _Asked) -> Answer:
        agent, auction, owner = self._agent, self._auction(asked), asked.owner
        agent.check()  # nobody would play the seat
        if asked["terms"] != auction.terms_hash:  # a reorganisation can reuse a number
            raise BadInput("these are not the terms that you reviewed. Load the page again")
        if (reading := readings.of_bid(auction, asked["amount"])) and reading.choices:
            raise _ReadsBothWays("your bid")
        closes_at = self._explorer.listed(asked.number).terms.closes_at
        batch = auction.bid_unsigned(agent.wallet, owner, asked["amount"], state=agent.state)
        agent.expect_bid(asked.number, owner, closes_at - self._explorer.catalogue.now)
        return self._listed(batch)

    def _offer(self, asked: _Asked, seller: str) -> tuple[Offer, str | None]:
        """With the penalty that is suggested for it."""
        offer = offer_from(asked.fields)
        suggested = self._chain.suggest_penalty(seller, self._contract, offer)
        is_taken = asked["forfeit"] == "suggested"
        return replace(offer, penalty=suggested) if is_taken else offer, suggested

    def _review_offer(self, asked: _Asked) -> Answer:
        # Until there is a wallet any address serves, unless it must own a lot.
        has_seller = bool(asked["owner"] or asked["lot"].strip())
        seller = asked.owner if has_seller else self._agent.wallet.address
        amounts = readings.of_offer(self._chain, offer_from(asked.fields))
        for name, reading in amounts.items():
            if reading.choices:
                return {"question": _question(name, f"the {AMOUNT_NAMES[name]}", reading)}
        offer, suggested = self._offer(asked, seller)
        summary = self._chain.preview(seller, self._contract, offer)
        if not has_seller:
            del summary.facts["Account"]
        summary.facts["You gave"] = ", ".join(
            f"{AMOUNT_NAMES[name]} {reading.shown}" for name, reading in amounts.items()
        )
        html = self._fragment("summary", summary=summary, problems=[], is_bid=False)
        return {"html": html, "penalty": suggested}

    def _open(self, asked: _Asked) -> Answer:
        for name, reading in readings.of_offer(self._chain, offer_from(asked.fields)).items():
            if reading.choices:
                raise _ReadsBothWays(f"the {AMOUNT_NAMES[name]}")
        offer, _ = self._offer(asked, asked.owner)
        return self._listed(self._chain.create_unsigned(asked.owner, self._contract, offer))

    def _close_bidding(self, asked: _Asked) -> Answer:
        if self._site.demo_market is None:
            raise BadInput("only the demo can close bidding early")
        self._explorer.listed(asked.number)
        self._site.demo_market.close_bidding(self._explorer.catalogue, asked.number)
        self._explorer.hurry()
        return {}

    def _send(self, asked: _Asked) -> Answer:
        if self._site.accounts is None:
            raise BadInput("only a development chain has accounts to offer")
        return {"hash": self._site.accounts.send(asked.owner, asked.transaction)}

    def _fate(self, asked: _Asked) -> Answer:
        catalogue = self._explorer.catalogue
        read_to = catalogue.block
        fate = sent.fate(self._chain, catalogue, asked["hash"], asked.request)
        if fate is None:
            return {"state": "pending"}
        is_listed = fate.created is None or fate.created in catalogue.auctions
        if not (is_listed and read_to >= fate.block):
            # So that the next page already shows it, or that another transaction did it first.
            self._explorer.hurry()
            return {"state": "pending"}
        return {
            "state": "done" if fate.is_done else "failed",
            "auction": fate.created,
            "event": fate.event,
            "only_call_failed": fate.only_call_failed,
        }

    def _refusal(self, asked: _Asked) -> Answer:
        return {"reason": sent.why_refused(self._chain, asked.owner, asked.transaction)}


def _question(field: str, what: str, reading: Reading) -> Answer:
    text = f"The dot in {what} could mark decimals or thousands. Which do you mean?"
    choices = [
        {"value": number, "label": f"{number} {reading.currency.label}"}
        for number in reading.choices
    ]
    return {"field": field, "text": text, "choices": choices}


def _endpoint(action: Callable[[_Asked], Answer]) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        try:
            asked = _Asked(await _fields(request), request.path_params.get("number", 0))
            return JSONResponse(await run_in_threadpool(action, asked))
        except VickreyError as error:
            status = 400 if isinstance(error, BadInput) else 503
            status = 413 if isinstance(error, _TooLarge) else status
            return JSONResponse({"error": sentence(str(error))}, status)

    return endpoint


async def _fields(request: Request) -> dict[str, str]:
    # No form can send this type, and another site's script would need leave that is never given.
    if request.headers.get("content-type", "").partition(";")[0] != "application/json":
        raise BadInput("a request must be JSON")
    if int(request.headers.get("content-length", 0)) > MOST_BODY_BYTES:
        raise _TooLarge
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            async for part in request.stream():
                body += part
                if len(body) > MOST_BODY_BYTES:
                    raise _TooLarge
        fields = parse_json(body)
    except (TimeoutError, ClientDisconnect, ValueError):
        raise BadInput("the request is not whole JSON") from None
    if not isinstance(fields, dict) or not all(type(each) is str for each in fields.values()):
        raise BadInput("a request is a JSON object of texts")
    return fields
