"""The archive's process: a line of JSON in, a line of JSON out, until its input ends."""

import json
import os
import signal
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cellctl.archive.amending import DoubtError, enter
from cellctl.archive.listing import Archive
from cellctl.archive.verdict import past_run
from cellctl.errors import InputError
from cellctl.plain import plain
from cellctl.runtime.priority import set_priority


def _answer(archive: Archive, request: Mapping[str, Any]) -> object:
    archive.elsewhere = [Path(each) for each in request["elsewhere"]]
    if request["op"] == "runs":
        return {"runs": archive.listing()}
    if request["op"] == "run":
        return archive.read(request["name"])
    if request["op"] == "past_run":
        return past_run(Path(request["path"]))
    kind, path = str(request["amendment"].get("kind")), archive.path_of(request["name"])
    try:
        return {"results": enter(path, kind, request["amendment"], request["sure"], kind.capitalize())}
    except DoubtError as doubt:
        return {"error": f"{doubt} Nothing was recorded.", "doubt": True}


def main() -> None:
    set_priority(False)  # the cell hands down its own
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the cell, which then ends this process
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="utf-8")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a lab's code prints is no reply
    archive = Archive()
    for line in sys.stdin:
        try:
            reply = plain(_answer(archive, json.loads(line)))
        except InputError as error:
            reply = {"error": str(error)}
        except Exception as error:
            reply = {"error": f"Internal error: {error!r}"}
        print(json.dumps(reply, separators=(",", ":"), default=str), file=replies, flush=True)


if __name__ == "__main__":
    main()
