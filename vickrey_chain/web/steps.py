"""How a page words a phase, a role and the next step."""

from vickrey_chain.messages import Kind
from vickrey_chain.model.next_step import Step
from vickrey_chain.model.outcome import Role
from vickrey_chain.model.phase import Phase

SENTENCES: dict[Kind, str] = {
    Step.BID: "after the close, the bidders work out the price among themselves",
    Step.NOT_LISTED: "this account is not on the list of those who may bid",
    Step.WAIT_FOR_PRICE: "the bidders are working out the price. If one stalls, the others force "
    "the step onto the chain, where it must answer or be ejected",
    Step.WAIT_FOR_POSTS: "play is on chain, and waits for {who} to post. One that is late {lapse}",
    Step.RESTART: "the bidders have stopped. Anyone can now {purpose}",
    Step.OVERDUE: "a deadline has passed. Anyone can now {purpose}",
    Step.END: "{why}. Anyone can now {purpose}",
    Step.END_AND_COLLECT: "{why}. End the auction, and collect {what}",
    Step.WAIT_FOR_PAYMENT: "the winner must pay the remaining {rest}, or lose its bond to the "
    "seller",
    Step.ALL_COLLECT: "the auction is over. Each party can collect whatever is still due to it",
    Step.FORFEITED: "it missed a deadline, and lost {forfeit}",
    Step.NONE: "the auction is over, and nothing is left to collect",
}
COUNTDOWNS = {
    Step.BID: "Bidding closes",
    Step.WAIT_FOR_PRICE: "A step can be forced",
    Step.WAIT_FOR_POSTS: "The round ends",
    Step.WAIT_FOR_PAYMENT: "Payment is due",
}
TAGS = {
    Phase.BIDDING: ("Taking bids", "good"),
    Phase.PLAYING: ("Working out the price", "busy"),
    Phase.CLOSED: ("Closed, and ready to end", "warn"),
    Step.END: ("Ready to end", "warn"),
    Phase.AWAITING_PAYMENT: ("Awaiting payment", "warn"),
}
HEADINGS = {
    Role.SELLER: "You are the seller",
    Role.BUYER: "You are the buyer",
    Role.BIDDER: "Your bid is sealed",
    Role.WINNER: "You won",
    Role.DEFAULTER: "You did not pay in time",
    Role.LOSER: "You did not win",
    Role.EJECTED: "Your seat was ejected",
}
SEATS = {
    Role.BIDDER: "with its bond locked",
    Role.WINNER: "won",
    Role.DEFAULTER: "did not pay in time",
    Role.LOSER: "did not win",
}
