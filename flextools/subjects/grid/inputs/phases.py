"""The ways in which people write a load's phase."""

import re

from flextools.core.errors import DataError, shown
from flextools.subjects.grid.model.network import PHASES

_TURNED = {"ba": "ab", "cb": "bc", "ac": "ca", "abc": "", "all": ""}


def phase_of(text: str, place: str) -> str:
    """One of `PHASES`, or none for all three. A bare number is refused, as it may be how many phases there are."""
    word = re.sub(r"l([123])", lambda found: "abc"[int(found[1]) - 1], re.sub(r"[\s_+,-]", "", text.lower()))
    word = re.sub(r"(?<=[abc])n$", "", word)
    if (word := _TURNED.get(word, word)) and word not in PHASES:
        raise DataError(
            f"{place}: {shown(text)} is no phase. Write a, b or c (or L1, L2, L3); ab, bc or ca between two phases; or "
            "nothing for all three."
        )
    return word
