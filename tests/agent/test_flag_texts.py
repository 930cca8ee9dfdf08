"""Tests that the terminal and the manual explain every flag in the same words."""

import re
from typing import get_args

from bandwarden.agent.display.tables import flag_rows
from bandwarden.core.base.flags import Flag
from standins.processes import ROOT


def test_the_manual_explains_every_flag_as_the_terminal_does():
    page = (ROOT / "docs/reference/messages.md").read_text()
    section = page.partition("\n## Flags\n")[2].partition("\n## ")[0]
    plain = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", section)
    rows = re.findall(r"^\| `(\w+)` \| (.*) \|$", plain, re.MULTILINE)
    in_manual = [f"{flag}: {text.replace('`', '')}." for flag, text in rows]
    assert in_manual == [text for _, text in flag_rows(sorted(get_args(Flag)))]
