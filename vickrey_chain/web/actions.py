"""What a personal page can ask for. Each gives transactions for a wallet to sign, or their fate.

A bid's amount comes only in a request's body, and only its confirmation repeats it.
"""

import asyncio
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

from jinja2 import Template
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
from vickrey_chain.web.sell_form import name_of, offer_from
from vickrey_chain.web.site import Site
from vickrey_chain.web.words import sentence

MOST_BODY_BYTES = 64 * 1024
_BODY_SECONDS = 10
_NO_HASH = "the wallet did not give a transaction's hash"

Answer: TypeAlias = dict[str, Any]


class _TooLarge(BadInput):
    def __init__(self) -> None:
        super().__init__(f"a request is at most {MOST_BODY_BYTES // 1024} KiB")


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
        refusal = "a transaction's value is a hexadecimal number"
        value = self.like("value", "0x[0-9a-fA-F]{1,64}", refusal)
        return UnsignedTransaction(parse_address(self["to"]), int(value, 16), self["data"], "")

    def like(self, name: str, pattern: str, refusal: str) -> str:
        if not re.fullmatch(pattern, self[name]):
            raise BadInput(refusal)
        return self[name]


class Actions:
    def __init__(self, site: Site, agent: ResidentAgent, summary: Template) -> None:
        self._site = site
        self._agent = agent
        self._explorer = site.explorer
        self._chain, self._contract = site.explorer.chain, site.explorer.contract
        self._summary = summary

    def routes(self) -> list[Route]:
        auction = "/auctions/{number:int}"
        actions: dict[str, Callable[[_Asked], Answer]] = {
            f"{auction}/review": self._review_bid,
            f"{auction}/seal": self._seal,
            f"{auction}/cancel": self._preparing(Auction.cancel_unsigned),
            f"{auction}/pay": self._preparing(Auction.pay_unsigned),
            f"{auction}/withdraw": self._preparing(Auction.withdraw_unsigned),
            f"{auction}/advance": self._preparing(Auction.advance_unsigned),
            f"{auction}/close": self._close_bidding,
            "/hello": lambda asked: {},
            "/sell/review": self._review_offer,
            "/sell/open": self._open,
            "/transactions/send": self._send,
            "/transactions/fate": self._fate,
            "/transactions/refusal": self._refusal,
        }
        return [Route(at, partial(_answer, each), methods=["POST"]) for at, each in actions.items()]

    def _auction(self, asked: _Asked) -> Auction:
        return self._explorer.watch(asked.number).new_handle()

    def _preparing(self, prepare: Callable[[Auction, str], Batch]) -> Callable[[_Asked], Answer]:
        return lambda asked: self._listed(prepare(self._auction(asked), asked.owner))

    def _listed(self, batch: Batch) -> Answer:
        after = str(self._explorer.node.block().number)
        transactions = [
            {"to": each.to, "value": hex(each.value), "data": each.data, "does": each.description}
            for each in batch.transactions
        ]
        return {"transactions": transactions, "after": after}

    def _review_bid(self, asked: _Asked) -> Answer:
        agent, auction = self._agent, self._auction(asked)
        reading = readings.of_bid(auction, asked["amount"])
        if question := _question({"amount": reading}):
            return {"question": question}
        summary = auction.preview_bid(
            agent.wallet, asked["amount"], relay=agent.relay, owner=asked.owner
        )
        summary.warnings.extend(agent.health().problems)
        html = self._summary.render(summary=summary, is_bid=True)
        return {"html": html, "terms": auction.terms_hash, "amount": reading and reading.shown}

    def _seal(self, asked: _Asked) -> Answer:
        agent, auction, owner = self._agent, self._auction(asked), asked.owner
        agent.check()  # nobody would play the seat
        if asked["terms"] != auction.terms_hash:  # a reorganisation can reuse a number
            raise BadInput("these are not the terms that you reviewed. Load the page again")
        _refuse(_question({"amount": readings.of_bid(auction, asked["amount"])}))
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
        if question := _question(amounts):
            return {"question": question}
        offer, suggested = self._offer(asked, seller)
        summary = self._chain.preview(seller, self._contract, offer)
        if not has_seller:
            del summary.facts["Account"]
        summary.facts["You gave"] = ", ".join(
            f"{name_of(name)} {reading.shown}" for name, reading in amounts.items()
        )
        return {"html": self._summary.render(summary=summary, is_bid=False), "penalty": suggested}

    def _open(self, asked: _Asked) -> Answer:
        _refuse(_question(readings.of_offer(self._chain, offer_from(asked.fields))))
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
        hashed = asked.like("hash", "0x[0-9a-fA-F]{64}", _NO_HASH)
        catalogue, read_to = self._explorer.catalogue, self._explorer.catalogue.block
        if asked["to"]:
            after = int(asked.like("after", "[0-9]{1,20}", "a block's number is a whole number"))
            fate = sent.fate(catalogue, hashed, sent.as_call(asked.transaction), asked.owner, after)
        else:
            fate = sent.fate_by_receipt(catalogue, hashed)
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
        return {"reason": sent.why_refused(self._explorer.node, asked.owner, asked.transaction)}


def _question(amounts: Mapping[str, Reading | None]) -> Answer | None:
    """About the first that can be read in two ways."""
    for field, reading in amounts.items():
        if reading and reading.choices:
            text, unit = f"{_reads_both_ways(field)}. Which do you mean?", reading.currency.label
            choices = [{"value": each, "label": f"{each} {unit}"} for each in reading.choices]
            return {"field": field, "text": text, "choices": choices}
    return None


def _refuse(question: Answer | None) -> None:
    if question:
        raise BadInput(f"{_reads_both_ways(question['field'])}. Review it first")


def _reads_both_ways(field: str) -> str:
    what = "your bid" if field == "amount" else f"the {name_of(field)}"
    return f"The dot in {what} could mark decimals or thousands"


async def _answer(action: Callable[[_Asked], Answer], request: Request) -> Response:
    try:
        asked = _Asked(await _fields(request), request.path_params.get("number", 0))
        return JSONResponse(await run_in_threadpool(action, asked))
    except VickreyError as error:
        status = 400 if isinstance(error, BadInput) else 503
        status = 413 if isinstance(error, _TooLarge) else status
        return JSONResponse({"error": sentence(error)}, status)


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
