"""The layout of Canada's Technical and Administrative Frequency List, which has no headings."""

from .layout import Layout, Units, cell
from .numbers import parse_number

_FIELDS = 61
_LOCATION, _CALL_SIGN, _AUTHORIZATION, _LICENSEE = 31, 33, 47, 54

LAYOUT = Layout(
    frequency=1,
    emissions=(11,),
    units=Units("MHz"),
    width=_FIELDS,
    names=(_CALL_SIGN, _AUTHORIZATION),
    directions=(0,),
    holders=(_LICENSEE,),
    call_signs=(_CALL_SIGN,),
    sites=(_LOCATION,),
)


def is_ised_row(cells: list[str]) -> bool:
    return (
        len(cells) > _CALL_SIGN  # a spreadsheet may have dropped empty fields at the end
        and cell(cells, 0).upper() in ("TX", "RX")
        and parse_number(cell(cells, LAYOUT.frequency)) is not None
    )
