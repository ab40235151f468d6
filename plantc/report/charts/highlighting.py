"""The keys by which the page highlights a batch, a lot, a process, a material or an order."""


def key(kind: str, name: str) -> str:
    """Return a plain stand-in for a name, so that no name reaches a selector.

    It is the same in every chart, and `keyOf` in `highlight.js` makes it by the same rule.
    """
    return kind[0] + name.encode(errors="replace").hex()
