"""Tables as a LaTeX document that compiles by itself, and from which each table can be copied."""

import math
import re
from collections.abc import Iterator, Sequence

from mdesign.report.tables import PAGE_LETTERS, TextTable
from mdesign.text import printable, with_minus_signs

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[landscape, margin=2cm]{geometry}
\usepackage{iftex}
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \usepackage[utf8]{inputenc}
  \usepackage{lmodern, textcomp}
%s\fi
% A paper that takes these tables needs the next line, and no other.
\usepackage{array, booktabs, longtable}
\begin{document}
"""
_SPELT = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},  # else a row that starts with one is an option of \\
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\textquotedbl{}",
    **{chr(0x2080 + digit): f"\\textsubscript{{{digit}}}" for digit in range(10)},
    **{chr(0x2070 + digit): f"\\textsuperscript{{{digit}}}" for digit in (0, *range(4, 10))},
    **dict.fromkeys("\n\t\u2028\u2029", " "),  # a blank line would end the cell's paragraph
    "\u2264": r"$\le$",
    "\u2265": r"$\ge$",
    "\u2212": "$-$",
    "\u03bc": r"\textmu{}",
    "\u03b1": r"$\alpha$",
    "\u03b2": r"$\beta$",
    "\u03b3": r"$\gamma$",
    "\u03b4": r"$\delta$",
    "\u0394": r"$\Delta$",
}


_KNOWN_SIGNS = "\u2013\u2014\u2018\u2019\u201c\u201d\u2020\u2021\u2022\u2026\u2030\u20ac\u2122"


def unprintable(document: str) -> list[str]:
    """Return the characters that pdfLaTeX may lack."""
    return sorted({letter for letter in document if ord(letter) >= 0x180 and letter not in _KNOWN_SIGNS})


def escaped(text: str) -> str:
    """Return LaTeX that prints the text as it is, but for a true minus sign before a number."""
    spelt = "".join(_SPELT.get(letter, letter) for letter in with_minus_signs(text))
    return re.sub(r"([-',])(?=\1)", r"\1{}", spelt)  # two of these would be joined into another sign


def _fallbacks(text: str) -> str:
    """Return LaTeX that lets pdfLaTeX print the code of a letter that it lacks, where it would stop."""
    return "".join(
        f"  \\ifcsname u8:\\detokenize{{{letter}}}\\endcsname\\else"
        f"\\DeclareUnicodeCharacter{{{ord(letter):04X}}}{{{{[U+{ord(letter):04X}]}}\\allowbreak}}\\fi\n"
        for letter in sorted(set(text))
        if not letter.isascii()
    )


def _page_break(table: TextTable) -> str:
    """Return LaTeX that starts a page unless the table fits, as longtable would part it from its notes."""
    height = 5 + len(table.rows) + len(table.explanation) / (PAGE_LETTERS * sum(table.column_shares()))
    return f"\\par\\ifdim\\dimexpr\\pagegoal-\\pagetotal<{height:.0f}\\baselineskip\\newpage\\fi"


def _lines(table: TextTable) -> Iterator[str]:
    shares = [math.floor(1000 * share) / 1000 for share in table.column_shares()]  # never over a line in all
    columns = (
        f">{{\\ragged{'left' if place and table.figures else 'right'}\\arraybackslash}}"
        f"p{{\\dimexpr {share:.3f}\\linewidth-2\\tabcolsep}}"
        for place, share in enumerate(shares)
    )
    header = " & ".join(map(escaped, table.header))
    yield f"\\begin{{longtable}}{{{''.join(columns)}}}"
    yield f"\\caption{{{escaped(table.title)}}} \\\\"
    yield from (f"\\toprule {header} \\\\ \\midrule \\end{kind}" for kind in ("firsthead", "head"))
    for place, row in enumerate(table.rows):
        ending = " \\\\*" if table.stays_with_next(place) else " \\\\"
        yield ("\\quad " if place in table.indented else "") + " & ".join(map(escaped, row)) + ending
    yield "\\bottomrule"
    width = f"\\dimexpr {sum(shares):.3f}\\linewidth-2\\tabcolsep"
    for line in table.explanation.splitlines():
        yield f"\\multicolumn{{{len(table.header)}}}{{p{{{width}}}}}{{\\footnotesize {escaped(line)}}} \\\\"
    yield "\\end{longtable}\n"


def latex_document(tables: Sequence[TextTable]) -> bytes:
    first, *others = tables
    lines = [f"\\section*{{{escaped(printable(first.trial))}}}"] if first.trial else []
    lines += _lines(first)
    for table in others:
        lines += [_page_break(table), *_lines(table)]
    body = "\n".join(lines)
    return (_PREAMBLE.replace("%s", _fallbacks(body)) + body + "\n\\end{document}\n").encode()
