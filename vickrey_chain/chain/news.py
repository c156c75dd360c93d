"""What is told of the node, and of a call on its way into a block."""

from vickrey_chain.messages import Kind


class Reading(Kind):
    LOGS = "reading the chain's logs: {done:,} of {total:,} blocks"
    NODE_ANSWERS = "the node answers again"
    UNPROVEN = (
        "nothing shows that the contracts at {address} are genuine, since the node has pruned the "
        "blocks that deployed them"
    )


class Sending(Kind):
    """`call` names the call, and `purpose` is its own."""

    SENT = 'sent "{purpose}", for about {cost} of gas'
    UNMINED = "waiting for {call} to be mined"
    MINED = "on chain: {purpose}"
    IN_VAIN = '"{purpose}" ({transaction}) was mined, and had no effect'
    DISPLACED = 'another transaction took the place of "{purpose}"'
    INTERRUPTED = "{call} was sent, and may still be mined"
    NEEDLESS = "{call} is no longer needed, but may still be mined"
    REFUSED = 'sending "{purpose}", {error}'
    TRYING_AGAIN = "{error}; trying again"
    STILL_WAITING = "{error}; still waiting for {call}"
    IN_DOUBT = "{error}, so {call} may or may not be on its way; trying again"
    FATE_UNKNOWN = "cannot yet tell what became of {call}: {error}"
    NO_RECEIPT = "{call} is in block {block}; waiting for the node to give its receipt"
    NONCE_TAKEN = (
        "another transaction took the nonce of {call}. It is sent again once that is final, so "
        "that it cannot take effect twice"
    )
    ALLOWANCE_TAKEN = "another transaction of {account} got in the way; trying again"
    PARTLY_DONE = "did all but one thing, in transaction {transaction}"
    REPLACES_DEAR = "{call} cannot be paid for behind nonce {nonce}, so it replaces that"
    REPLACES_ONLY = (
        "the node takes nothing behind nonce {nonce} of {account}. There is a deadline, so {call} "
        "takes that place"
    )
    REPLACES_STUCK = "{waits}, which is stuck. There is a deadline, so it takes that place"
    FILLS_GAP = "{waits}, which was dropped. An empty transaction fills the gap"
    STUCK = (
        "{waits}, an earlier transaction that is not being mined. Speed that one up or cancel it, "
        "in the wallet that sent it"
    )
