"""The naming methods that every OpenTURNS object has."""


class Named:
    """Stands in for ``ot.PersistentObject``.

    OpenTURNS' own bases are not sound to subclass from Python. ``ot.SobolIndicesAlgorithm`` and
    ``ot.Study`` would accept such an object and copy only its empty C++ part, and OpenTURNS 1.24
    then aborts the process. They refuse a plain class at once, with a ``TypeError``.
    """

    _name = ""

    def getClassName(self) -> str:
        """The name of the class."""
        return type(self).__name__

    def getName(self) -> str:
        """The name of the object, or ``"Unnamed"``."""
        return self._name or "Unnamed"

    def setName(self, name: str) -> None:
        """Name the object."""
        self._name = str(name)

    def hasName(self) -> bool:
        """Whether the object has been named."""
        return bool(self._name)

    def _settings(self) -> dict[str, object]:
        """What `repr` shows. It must be short, and cost nothing."""
        return {}

    def __repr__(self) -> str:
        fields = {"class": self.getClassName(), "name": self.getName(), **self._settings()}
        return " ".join(f"{key}={value}" for key, value in fields.items())
