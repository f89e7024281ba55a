"""What a word in a parameter sheet says of an input's law."""

from ...inputs import families

FAMILIES = {name: law for name, law in families.FAMILIES.items() if name in families.SALIBS}
LONG_NAMES = {word: name for word, name in families.LONG_NAMES.items() if name in FAMILIES}


def family_named(word: str) -> str | None:
    name = families.family_named(word)
    return name if name in FAMILIES else None
