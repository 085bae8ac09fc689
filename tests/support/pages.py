"""Puts measured figures into the manual."""

import re


def table(header, rows, *, words=1):
    """Lines of Markdown. The columns after the first `words` are figures."""
    rule = "|" + "---|" * words + "--:|" * (len(header) - words)
    return [f"| {' | '.join(header)} |", rule, *(f"| {' | '.join(row)} |" for row in rows)]


def replace_block(page, pattern, lines):
    text, found = re.subn(pattern, lambda _: "\n".join(lines), page.read_text(), flags=re.MULTILINE)
    assert found == 1, f"{page} has {found} places for {lines[0]}"
    page.write_text(text)


def replace_table(page, lines):
    """The table that has the same header."""
    replace_block(page, rf"^{re.escape(lines[0])}(\n\|.*)*", lines)
