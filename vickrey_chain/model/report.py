"""An audit's findings, as a program gets them."""

from dataclasses import asdict, dataclass
from typing import Any

from vickrey_chain.model.findings import Findings


@dataclass
class AuditReport(Findings):
    """`price`, `winner` and `winners` are set only if the audit passed.

    The contract's word is `claimed_*`. With several units `winner` is None.
    """

    def to_json(self) -> dict[str, Any]:
        """What `vickrey audit --json` prints."""
        fields = asdict(self)
        return {"audit": fields.pop("verdict"), **fields}

    def to_html(self) -> str:
        """One page that needs no other file and runs no script."""
        from vickrey_chain.model.report_page import render  # Jinja is slow to import

        return render(self)
