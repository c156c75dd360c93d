"""Notices when blocks that were seen have left the chain."""

from collections import deque

from vickrey_chain.chain.node import Block, Node
from vickrey_chain.chain.transport import NodeError

_HEADS_KEPT = 64


def is_on(node: Node, head: Block, height: int, block_hash: str) -> bool:
    """Whether `head` is that block, or descends from it."""
    if height >= head.number - 1:
        return block_hash in (head.hash, head.parent)
    return node.has_block(height, block_hash)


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
        newest_first = reversed(self._heads)
        return next((b for b in newest_first if is_on(self._node, head, b.number, b.hash)), None)

    def move_to(self, head: Block, last_shared: Block | None) -> None:
        while self._heads and self.head != last_shared:
            self._heads.pop()
        if head != last_shared:
            self._heads.append(head)
