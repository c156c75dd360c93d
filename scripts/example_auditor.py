"""Audits an auction, with no key, and writes the report as a page.

python scripts/example_auditor.py AUCTION PAGE.html
"""

import sys
from pathlib import Path

from vickrey_chain import connect

if __name__ == "__main__":
    report = connect().auction(sys.argv[1]).audit()
    Path(sys.argv[2]).write_text(report.to_html(), encoding="utf-8")
    if not report.passed:
        sys.exit(f"Audit {report.verdict}: {report.failure}")
    print(report.winner, "won at", report.price)
