"""The keys by which the page highlights a batch, a lot, a process, a material or an order."""


class Keys:
    """Plain stand-ins for names, so that no name reaches a selector or a script."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, str], str] = {}

    def __call__(self, kind: str, name: str) -> str:
        """Return the key of a name, such as `b12` for a batch. It is made up at its first use."""
        return self._known.setdefault((kind, name), f"{kind[0]}{len(self._known)}")
