"""Find the electrode that a recording was made against, in what people write about it."""

import re

from eeggraphs.electrodes.names import canonical_name

_IN_WORDS = {"vertex": "Cz", "left mastoid": "M1", "right mastoid": "M2"}
_FILLERS = {"a", "at", "channel", "electrode", "located", "on", "online", "placed", "position"}
_FILLERS |= {"ref", "reference", "referenced", "single", "the", "to"}


def stated_electrode(text: str) -> str | None:
    """The one electrode that a text such as `placed on Cz` names, if it says nothing else.

    So `between Cz and CPz`, `near Cz` and `average` name none.
    """
    text = text.lower()
    for words, name in _IN_WORDS.items():
        text = text.replace(words, name)
    names = {canonical_name(word) for word in re.findall(r"\w+", text) if word not in _FILLERS}
    return names.pop() if len(names) == 1 else None
