"""Keeps a late reply from passing for the answer to a later request.

AK, Modbus RTU and OBD replies carry no number, but they come in the order of the requests. So a reply
settles every request before the earliest that it could be for.
"""

from collections.abc import Hashable


class Unanswered:
    """Requests are told apart by a key that their replies show too."""

    def __init__(self) -> None:
        self._keys: list[Hashable] = []

    def forget_all_but(self, latest: int) -> None:
        """For requests that are too old to be answered."""
        del self._keys[:-latest]

    def sent(self, key: Hashable) -> None:
        self._keys.append(key)

    def received(self, key: Hashable | None) -> bool:
        """Whether the reply is certain to be for the latest request. None is a refusal that names none."""
        keys = self._keys
        if len(keys) == 1 and keys[0] == key:  # as nearly always
            keys.clear()
            return True
        if key is not None and key not in keys:
            return False
        del keys[: 1 if key is None else keys.index(key) + 1]
        return not keys

    def other_than(self, key: Hashable) -> bool:
        return any(each != key for each in self._keys)
