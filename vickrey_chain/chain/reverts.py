"""Turns what a contract reverted with into its name and a sentence."""

from eth_abi.exceptions import DecodingError

from vickrey_chain.chain.abi import Interface, Item, compiled
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import printable
from vickrey_chain.model.progress import Moment
from vickrey_chain.redaction import redact

CONTRACTS = ("Escrow", "TallyBoard", "TallyReferee", "TallyVerifier", "RingBoard")
SENTENCES = {
    "AlreadyBid": "this account has already bid, and has seat {seat}",
    "AlreadyPosted": "seat {seat} has already posted",
    "AlreadyRecorded": "the record of seat {seat} is already on chain",
    "BadRecipient": "{recipient} cannot receive it",
    "BiddingClosed": "bidding closed at {closedAt}",
    "BiddingOpen": "bidding is open until {closesAt}",
    "DigitsDoNotAddUp": "the digit commitments do not add up to the bid",
    "ERC1155InsufficientBalance": "the account does not hold enough of the lot",
    "ERC1155InvalidReceiver": "{receiver} does not accept ERC-1155 tokens",
    "ERC1155MissingApprovalForAll": "the lot has not been approved for the escrow",
    "ERC20InsufficientAllowance": "the token has not been approved for this sum",
    "ERC20InsufficientBalance": "the account does not hold enough of the token",
    "ERC721InsufficientApproval": "the lot has not been approved for the escrow",
    "ERC721InvalidReceiver": "{receiver} does not accept ERC-721 tokens",
    "ERC721NonexistentToken": "token {tokenId} does not exist",
    "Error": "{reason}",
    "FailedCall": "the recipient refused the payment",
    "ForeignBoard": "the board at {board} serves another escrow",
    "HasBids": "an auction cannot be cancelled after its first bid",
    "InexactTransfer": "the token delivered {actual} base units of {expected}. "
    "Tokens that take a fee on transfer are refused",
    "InsufficientBalance": "the escrow holds too little of the chain's coin",
    "InvalidProof": "the proof does not hold",
    "InvalidTerm": "the {name} is out of bounds",
    "LotNotReceived": "the lot is not the seller's, or did not reach the escrow",
    "NoLotToClaim": "no lot is due to this account",
    "NoNewPiece": "those seats' pieces are already on chain",
    "NoPayoutRequested": "{account} did not ask to be paid out, so only it can collect",
    "NoResultHeld": "the contract holds no result of a forced step",
    "NoSeatLeft": "all {seats} seats are taken",
    "NoStepInProgress": "no step is being forced",
    "NoUnitToDraw": "every unit was won above the price, so none is drawn",
    "NoZeroDigit": "a price of all ones has no sole winner",
    "NobodyTied": "no seat bid the price",
    "NotARemainingBidder": "{account} is not a bidder that remains",
    "NotARemainingSeat": "seat {seat} does not exist, or was ejected",
    "NotBoard": "only the auction's board can do that",
    "NotEscrow": "only the escrow can do that",
    "NotInSeatOrder": "{account} is named twice, or out of seat order",
    "NotInvited": "{account} is not on the seller's list of bidders",
    "NotOnCurve": "a point is not on the curve",
    "NotReplaceable": "only the first round of a forced setup or digit can be replaced",
    "NotSeated": "{account} has no seat, or was ejected",
    "NotSeller": "only the seller can do that",
    "NotSettled": "the bidders have not settled this auction",
    "NotSignedBy": "seat {seat} did not sign the checkpoint",
    "NotTheHeldCheckpoint": "the checkpoint is neither signed nor the one that the contract holds",
    "NotTheLastCheckpoint": "the checkpoint is from before step {step}, not the last",
    "NotWinner": "only the winner can pay",
    "NotYourSeat": "seat {seat} is another bidder's",
    "NothingOwed": "the auction owes this account nothing now",
    "Panic": "the contract stopped on an impossible value (code {code})",
    "PaymentNotOverdue": "the winner has until {payBy} to pay",
    "PaymentOverdue": "payment was due by {payBy}",
    "PieceTooLong": "the piece of seat {seat} is longer than any true one",
    "PriceOutOfRange": "a price of {ticks} ticks is more than any bid can be",
    "ReentrancyGuardReentrantCall": "the escrow was called from within one of its own calls",
    "SafeCastOverflowedUintDowncast": "a number does not fit in {bits} bits",
    "SafeERC20FailedOperation": "the token at {token} refused the transfer",
    "ScalarOutOfRange": "a scalar is not below the group's order",
    "SellerCannotBid": "the seller cannot bid in its own auction",
    "SeveralUnits": "that call is for a single unit, and this auction has several",
    "SingleUnit": "that call is for several units, and this auction has one",
    "StepInProgress": "a step is already being forced",
    "StepOutOfRange": "the step to force must be from {earliest} to {latest}",
    "TooEarly": "that is allowed only from {allowedFrom}",
    "TooFewTied": "fewer seats bid the price than the {unitsLeft} units that are left",
    "TooLate": "the deadline was {deadline}",
    "UnknownEntryVersion": "the bid's entry has the unknown version {version}",
    "UnsolicitedTokens": "the escrow takes tokens only when an auction is created",
    "WrongAttempt": "the checkpoint is not of attempt {current}",
    "WrongEpoch": "the checkpoint is not of epoch {current}",
    "WrongHint": "hint {index} of the proof is missing or false",
    "WrongKey": "the key of seat {seat} does not prove a win",
    "WrongLength": "the data has length {actual}, not {expected}",
    "WrongOpening": "the opening of seat {seat} is false",
    "WrongPhase": "the ring is in another phase",
    "WrongPreimage": "the data does not match the hash that the contract keeps",
    "WrongRecord": "the record does not match the running hash of seat {seat}",
    "WrongSeatCount": "that cannot be done with {remaining} bidders left",
    "WrongSeed": "the seed of seat {seat} is not the one that it committed to",
    "WrongSignature": "the session key of seat {seat} did not sign this",
    "WrongStatus": "the auction is {actual}",
    "WrongTerms": "the auction with this number is not the one whose terms the bid agreed to",
    "WrongValue": "the call needs {expected} wei, not {actual}",
    "WrongWinnerCount": "there must be {expected} winners",
}
_STATUSES = (
    "unknown",
    "open",
    "awaiting payment",
    "settled",
    "defaulted",
    "unsold",
    "void",
    "cancelled",
)
_MOMENTS = {"closedAt", "closesAt", "payBy", "allowedFrom", "deadline"}
_FOREIGN = {
    "Error": "string reason",
    "Panic": "uint256 code",
    "ERC1155InsufficientBalance": "address sender,uint256 balance,uint256 needed,uint256 tokenId",
    "ERC1155InvalidReceiver": "address receiver",
    "ERC1155MissingApprovalForAll": "address operator,address owner",
    "ERC20InsufficientAllowance": "address spender,uint256 allowance,uint256 needed",
    "ERC20InsufficientBalance": "address sender,uint256 balance,uint256 needed",
    "ERC721InsufficientApproval": "address operator,uint256 tokenId",
    "ERC721InvalidReceiver": "address receiver",
    "ERC721NonexistentToken": "uint256 tokenId",
}


class Reverted(BadInput):
    """A contract refused a call. `name` is its error's, and `reason` says that in words."""

    def __init__(self, purpose: str, data: bytes) -> None:
        self.name, self.reason, figures = _explain(data)
        super().__init__(f"cannot {purpose}: {self.reason} ({self.name})")
        self.kind, self.figures = self.name, figures


def _explain(data: bytes) -> tuple[str, str, dict[str, object]]:
    error = known_errors().get(data[:4])
    try:
        if error is not None:
            values = error.decode_inputs(data[4:])
            shown = {name: _show(error.name, name, value) for name, value in values.items()}
            return error.name, SENTENCES[error.name].format(**shown), shown
    except (DecodingError, IndexError, ValueError, OverflowError, OSError):
        pass  # a token can revert with anything, under any selector
    if data:
        return "UnknownError", "a token or recipient refused, with an error of its own", {}
    return "Reverted", "a contract refused, and gave no reason", {}


def _show(error: str, name: str, value: object) -> object:
    if isinstance(value, bytes):
        return redact(printable(value[:200].decode(errors="replace")))
    if name in _MOMENTS and isinstance(value, int):
        return Moment(value)
    return _STATUSES[value] if error == "WrongStatus" and isinstance(value, int) else value


def known_errors() -> dict[bytes, Item]:
    """Our contracts' errors, and those that tokens commonly have, by selector."""
    foreign = []
    for name, text in _FOREIGN.items():
        inputs = [{"type": kind, "name": arg} for kind, arg in map(str.split, text.split(","))]
        foreign.append({"type": "error", "name": name, "inputs": inputs})
    interfaces = [Interface(foreign), *map(compiled, CONTRACTS)]
    return {selector: item for each in interfaces for selector, item in each.errors.items()}
