"""Notices when blocks that were seen have left the chain."""

from collections import deque

from vickrey_chain.chain.node import Block, Node
from vickrey_chain.chain.transport import NodeError

_HEADS_KEPT = 64


class Branch:
    """The latest heads that a reader has seen, each an ancestor of the next."""

    def __init__(self, node: Node, head: Block) -> None:
        self._node = node
        self._heads = deque([head], maxlen=_HEADS_KEPT)

    @property
    def head(self) -> Block:
        return self._heads[-1]

    def last_shared(self, head: Block) -> Block | None:
        """The newest of them that `head` descends from, if any."""
        if head.number < self.head.number and not self._node.is_development:
            raise NodeError("the node is behind a block that it gave before")
        for seen in reversed(self._heads):
            if seen.number >= head.number - 1:
                if seen.hash in (head.hash, head.parent):
                    return seen
            elif self._node.has_block(seen.number, seen.hash):
                return seen
        return None

    def move_to(self, head: Block, last_shared: Block | None) -> None:
        while self._heads and self.head != last_shared:
            self._heads.pop()
        if head != last_shared:
            self._heads.append(head)
