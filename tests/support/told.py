"""Counts news in the output of a real command, which has only the words of it."""

import re
from string import Formatter


def times_told(news, output):
    """`news` is a kind, or words that a test is there to check."""
    if isinstance(news, str):
        return output.count(news)
    words = (re.escape(each) for each, *_ in Formatter().parse(news.value))
    return len(re.findall(".*?".join(words), output, re.IGNORECASE))
