"""Refusals and advice that name a term, a flag or a command. A page words these its own way."""

from vickrey_chain.messages import Kind


class Term(Kind):
    CURRENCY = "currency"
    RESERVE = "reserve"
    TICK = "tick"
    MAX_PRICE = "max-price"
    MIN_PRICE = "min-price"
    BOND = "bond"
    PENALTY = "penalty"
    LOT = "lot"
    LOT_AMOUNT = "lot-amount"
    CLOSES_IN = "closes-in"
    CLOSES_AT = "closes-at"
    TIMEOUT = "timeout"
    PAY_WITHIN = "pay-within"
    RELAY = "relay"
    ALLOW = "allow"


class BadTerm(Kind):
    NO_TICK = "give a {term}, the step between possible bids, such as --tick 0.01"
    NO_RANGE = "give --{term}, the highest bid that must be possible, or --bits"
    NO_CLOSE = "say when bidding closes, with either --{term} 2h or --closes-at"
    ZERO = "the {term} must be more than 0"
    OUT_OF_RANGE = "the {term} must be more than 0, and at most {most}"
    NOT_FOR_TENDER = "a tender takes a reserve, which is its ceiling, and no {term}"
    NOT_FOR_SALE = "{term} is for tenders. The lowest price of a sale is its reserve"
    BESIDE_BITS = "give bits or a {term}, not both"
    EMPTY_RANGE = "the {term} must be {side} the reserve"
    BELOW_TIMEOUT = "{term} cannot be shorter than the timeout"
    TWO_RECORDS = "give full-record or hashes-only, not both"
    NO_LOT = "a {term} is an amount of an ERC-20 token. Name that as the lot"
    NO_TOKEN_ID = (
        "that does not name a token. Write CONTRACT/ID, like 0x5Fb…aa3/1, or for an ERC-20 token "
        "give its address and {amount}"
    )
    BESIDE_TOKEN_ID = (
        "{amount} goes with an ERC-20 token's address, which has no /ID. To sell several of an "
        "ERC-1155 token, give units"
    )
    ONE_OF_A_KIND = (
        "an ERC-721 token is one of a kind, so it cannot be {units} units. Use an ERC-1155 token, "
        "or an ERC-20 token with {amount}"
    )


class Advice(Kind):
    """A `problem` is what comes before the remedy, and is the same in every front end."""

    A_LOT_AMOUNT = "a lot-amount"
    NO_FINALITY = "the node does not say which block is final ({error}). Give --confirmations"
    CONFIRMATIONS = "start again with --confirmations N"
    UNPROVEN = "{problem} or, if you know the address to be right, give --trust-contract {address}"
    UNSUPPORTED = "{problem}. Use a newer deployment: `vickrey deploy` makes one"
    KNOWN_FLAWS = "{problem} `vickrey deploy` makes a deployment without them."
    NO_JOURNAL = "{error}. No bid was sent. Put that right, or give --state"
    NO_AGENTS = "{problem}. Bid with the wallet's own key, without --owner and --unsigned"
    ALREADY_BID = "{problem}. `vickrey run` takes part with that bid, and does not need its amount"
    POST_TOO_DEAR = "{problem} `vickrey bid` refuses while a post does not fit, and {harm}"
    OPEN_TENDER = "{problem} A buyer should list the bidders that it knows, with --allow."
    NO_PENALTY = '{problem}. We suggest --penalty "{penalty}"'
    LOT_REFUSED = "{problem}, with `vickrey withdraw --to`."
    KEEP_AGENT = "`vickrey agent` must run {when}"
    PAY_REST = "{price}, and you pay any rest with `vickrey pay`, when the agent tells you. {late}"
    PAY_NOW = "{debt}: vickrey pay {auction} --owner {owner} --unsigned"
    COLLECT = "`vickrey withdraw` collects what is due"
    OWNER_COLLECTS = "the owner can collect it with `vickrey withdraw`"
    PUBLISH = "can publish what is missing, with `vickrey record --publish`"
