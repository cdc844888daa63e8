"""The archive's process: a line of JSON in, a line of JSON out, until its input ends."""

import json
import os
import signal
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from cellctl.archive.amending import DoubtError, enter
from cellctl.archive.listed import Wanted
from cellctl.archive.listing import Archive
from cellctl.archive.opening import judged_by
from cellctl.archive.plotting import outline_of, write_signals
from cellctl.archive.previewing import Glance, preview
from cellctl.archive.verdict import past_run
from cellctl.chassis.records import soaks
from cellctl.config.files import validate
from cellctl.errors import InputError
from cellctl.plain import plain
from cellctl.runtime.priority import give_way

Request = Mapping[str, Any]


def _amend(archive: Archive, request: Request) -> object:
    kind, path = str(request["amendment"].get("kind")), archive.path_of(request["name"])
    try:
        return {"results": enter(path, kind, request["amendment"], request["sure"], kind.capitalize())}
    except DoubtError as doubt:
        return {"error": f"{doubt} Nothing was recorded.", "doubt": True}


_ANSWERS: dict[str, Callable[[Archive, Request], object]] = {
    "ready": lambda _, __: {},
    "runs": lambda archive, _: {"runs": archive.listing()},
    "find": lambda archive, request: archive.find(validate(Wanted, request["wanted"], "wanted")),
    "run": lambda archive, request: archive.read(request["name"]),
    "fetch": lambda archive, request: archive.part_of(request["name"], request["offset"]),
    "amend": _amend,
    "soaks": lambda _, __: {"soaks": soaks()},
    # These take a path, so the service does not pass them on.
    "past_run": lambda _, request: past_run(Path(request["path"])),
    "judged_by": lambda _, request: judged_by(Path(request["path"]), request["rules"]),
    "verify": lambda archive, request: archive.verify(Path(request["path"])),
    "outline": lambda _, request: outline_of(Path(request["path"])),
    "signals": lambda _, request: write_signals(Path(request["path"]), request["channels"], Path(request["out"])),
    "preview": lambda _, request: preview(validate(Glance, request["glance"], "glance")),
}


def main() -> None:
    give_way()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the cell, which then ends this process
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="utf-8")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a lab's code prints is no reply
    archive = Archive()
    for line in sys.stdin:
        try:
            request = json.loads(line)
            archive.elsewhere = [Path(each) for each in request["elsewhere"]]
            reply = plain(_ANSWERS[request["op"]](archive, request))
        except InputError as error:
            reply = {"error": str(error)}
        except Exception as error:
            reply = {"error": f"Internal error: {error!r}"}
        print(json.dumps(reply, separators=(",", ":"), default=str), file=replies, flush=True)


if __name__ == "__main__":
    main()
