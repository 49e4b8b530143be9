"""Colours that suit colour-blind readers, with dashes and markers for a page in grey."""

from mdesign.report.figures.description import Style

INK, GREY, BLUE, ORANGE = "#222222", "#999999", "#0072b2", "#d55e00"
DASHED = (4, 3)
DISTINCT = (
    Style(INK),
    Style(BLUE, (5, 2), "s"),
    Style(ORANGE, (1, 1.2), "^"),
    Style("#009e73", (6, 1.5, 1, 1.5), "D"),
    Style("#cc79a7", (11, 2.5), "v"),
    Style("#e69f00", (5, 1.2, 1, 1.2, 1, 1.2), "P"),
    Style("#56b4e9", (2.5, 2.5), "X"),
    Style("#7f3b08", (1, 3.5), "*"),
    Style(GREY, (9, 1.5, 3, 1.5), "<"),
    Style("#2d004b", (1, 1, 1, 4), ">"),
    Style("#8fd3b6", (4, 1, 4, 4), "p"),
    Style("#b2182b", (8, 1, 1, 1, 1, 1, 1, 1), "h"),
)


def nth_style(number: int) -> Style:
    return DISTINCT[number % len(DISTINCT)]
