"""The purposes of tally's calls, and what its driver tells."""

from vickrey_chain.messages import Kind
from vickrey_chain.model.progress import Danger


class TallyCall(Kind):
    FORCE = "force the next step"
    REPLACE = "replace the forced step by a later one"
    POST = "post {what}"
    EJECT = "eject the seats that missed the deadline"
    SETTLE = "settle"
    SETTLE_TIE = "settle the tie"
    PUBLISH_PIECES = "publish the short proof"
    PUBLISH_RECORD = "publish the record of seat {seat}"
    PUBLISH_PART = "publish the record of seat {seat}, part {part}"


class TallyNews(Kind):
    NO_JOURNAL = "no journal shows what this seat has sent, so its next step is forced"
    CHEATED = "refused a message from seat {seat}, {where}: {reason}"
    NO_PIECE = "this seat gives no piece of the short proof: {error}"
    UNPROVED = "the short proof does not hold: {error}"
    RECORD_UNKNOWN = "this seat's record is not known here. Another bidder {remedy}"
    RECORDS_MISSING = "some seats' records are still missing. Any bidder {remedy}"


class TallyRisk(Danger):
    NOT_POSTING = "not posting: {error}"
    HOLDING_BACK = (
        "holding back {what} until {awaited} is final, since a reorganisation could leak bids. If "
        "finality has not come by {until}, {forfeit} is lost{unless}"
    )
