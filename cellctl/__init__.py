"""Control and data acquisition for a vehicle emissions test cell.

The names in `__all__` are the public Python API. Everything else may change between releases.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = ["Client", "InputError", "NoAnswerError", "Run", "ServiceError", "evaluate"]

if TYPE_CHECKING:
    from cellctl.archive.verdict import evaluate
    from cellctl.errors import InputError
    from cellctl.runfile.run import Run
    from cellctl.service.client import Client, NoAnswerError, ServiceError

# Loaded on first use, so that the command line starts quickly.
_MODULES = {
    "Client": "service.client",
    "InputError": "errors",
    "NoAnswerError": "service.client",
    "Run": "runfile.run",
    "ServiceError": "service.client",
    "evaluate": "archive.verdict",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'cellctl' has no attribute {name!r}")
    return getattr(importlib.import_module(f"cellctl.{_MODULES[name]}"), name)
