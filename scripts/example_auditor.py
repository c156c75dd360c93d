"""Audits an auction, with no key, and writes the report as a page."""

import argparse
import sys
from pathlib import Path

from vickrey_chain import VickreyError, connect


def audit(name: str, page: Path) -> None:
    report = connect().auction(name).audit()
    page.write_text(report.to_html(), encoding="utf-8")
    if not report.passed:
        sys.exit(f"Audit {report.verdict}: {report.failure}")
    print(*report.winners, "won at", report.price, report.terms["currency"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("auction")
    parser.add_argument("page", type=Path)
    given = parser.parse_args()
    try:
        audit(given.auction, given.page)
    except (VickreyError, OSError) as error:
        sys.exit(f"Error: {error}")
