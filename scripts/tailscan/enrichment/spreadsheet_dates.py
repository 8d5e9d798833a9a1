"""The symbols that a spreadsheet may have turned into a given date."""

import re

_SPELLINGS = (  # noqa: SIM905
    "JAN FEB MAR,MARC,MARCH APR,APRIL MAY JUN,JUNE JUL AUG SEP,SEPT OCT NOV DEC"
).split()
_MONTHS = {
    name: number for number, names in enumerate(_SPELLINGS, 1) for name in names.split(",")
} | {"MRZ": 3, "MÄR": 3, "MARS": 3, "OKT": 10, "DEZ": 12}
_DAY_FIRST = re.compile(r"(\d\d?)[-./ ]+([A-ZÄ]{3,5})\.?(?:[-./ ]+\d{2,4})?")
_MONTH_FIRST = re.compile(r"([A-ZÄ]{3,5})[-./ ]+(\d\d?)")
_YEAR_FIRST = re.compile(r"\d{4}[-/](\d\d?)[-/](\d\d?)(?:[ T]00:00:00)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-./](\d\d?)[-./]\d\d(?:\d\d)?")


def _months_and_days(text: str) -> list[tuple[int, int]]:
    if match := _DAY_FIRST.fullmatch(text):
        return [(_MONTHS.get(match[2], 0), int(match[1]))]
    if match := _MONTH_FIRST.fullmatch(text):
        return [(_MONTHS.get(match[1], 0), int(match[2]))]
    if match := _YEAR_FIRST.fullmatch(text):
        return [(int(match[1]), int(match[2]))]
    if match := _YEAR_LAST.fullmatch(text):
        return [(int(match[1]), int(match[2])), (int(match[2]), int(match[1]))]
    return []


def symbols_read_as(text: str) -> list[str]:
    """MAR1, MARC1 and MARCH1 for '1-MAR'; nothing for text that is not a date."""
    return [
        f"{spelling}{day}"
        for month, day in _months_and_days(text)
        if 1 <= month <= 12
        for spelling in _SPELLINGS[month - 1].split(",")
    ]
