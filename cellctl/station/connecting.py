"""Opens and closes the links of all devices together."""

import threading
from collections.abc import Callable
from typing import Any

from cellctl.runtime.acquisition import Acquirer, Acquirers, failure_text

_LIMIT_S = 15.0


def connect_all(acquirers: Acquirers, at_once: bool) -> dict[str, str]:
    """Returns the errors. `at_once`, silent devices do not add up; virtual time needs a fixed order instead."""
    errors = _each(acquirers, Acquirer.connect, at_once)
    answering = {name: acquirer for name, acquirer in acquirers.items() if name not in errors}
    _each(answering, Acquirer.step, at_once)  # the first to answer have grown stale meanwhile
    return errors


def close_all(acquirers: Acquirers) -> None:
    _each(acquirers, Acquirer.close, at_once=True)


def _each(acquirers: Acquirers, action: Callable[[Acquirer[Any]], None], at_once: bool) -> dict[str, str]:
    errors = dict.fromkeys(acquirers, f"no answer within {_LIMIT_S:g} s")

    def attempt(acquirer: Acquirer[Any]) -> None:
        try:
            action(acquirer)
            del errors[acquirer.name]
        except Exception as error:
            errors[acquirer.name] = acquirer.error = failure_text(error)
            acquirer.close()

    threads = [threading.Thread(target=attempt, args=(each,), daemon=True) for each in acquirers.values()]
    for thread in threads:
        thread.start()
        if not at_once:
            thread.join()
    for thread in threads:
        thread.join(_LIMIT_S)
    return dict(errors)
