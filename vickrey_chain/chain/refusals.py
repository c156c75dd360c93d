"""What a node's error means. Nodes share no codes, so it is told from their words.

To an urgent call that is only a hint: `entry_search` does without it.
"""

import re
from enum import Enum


class Refusal(Enum):
    """The first whose pattern is found applies. `tests/nodes` has each node's words and source."""

    PRUNED = r"prun|history.*(unavailable|not available|expired)"
    ALREADY_KNOWN = r"already.?(known|imported|exists)|\bknown transaction"
    NONCE_USED = r"nonce.{0,12}too low|old.?nonce|nonce has already been used"
    NONCE_IN_POOL = r"replacement|could not replace"
    NO_FUNDS = r"insufficient.?(funds|balance)|enough (funds|balance)|OutOfFunds|up-?front cost"
    FEE_CAP = r"exceeds the configured cap|fee.?cap exceeded"
    UNDERPRICED = r"underpriced|fee.?too.?low|(tip|price|fee).*(below|less than|too low)"
    TOO_MUCH_GAS = r"gas limit.*(too high|exceed|greater)|exceeds.*gas (limit|cap)|gas too high"
    OTHER = ""

    @staticmethod
    def of(words: str) -> "Refusal":
        return next(each for each in Refusal if re.search(each.value, words, re.IGNORECASE))
