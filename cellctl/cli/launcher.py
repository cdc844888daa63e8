"""An icon that runs `cellctl open`."""

import os
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from cellctl.config.folders import home, slug
from cellctl.runfile.output import written_whole


def write_launchers(cell_name: str, options: Sequence[str]) -> list[Path]:
    """On the desktop, and on Linux in the menu too. One for the same cell is replaced."""
    command, stem = [sys.executable, "-P", "-m", "cellctl", "open", *options], f"cellctl-{slug(cell_name)}"
    if sys.platform == "win32":
        text, paths = _batch_file(command), [_desktop() / f"{stem}.cmd"]
    else:
        menu = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "applications"
        folders = [menu, *filter(Path.is_dir, [_desktop()])]
        text, paths = _desktop_entry(cell_name, command), [folder / f"{stem}.desktop" for folder in folders]
    for path in paths:
        with written_whole(path) as draft:
            draft.write_text(text, "utf-8")
            draft.chmod(0o755)
    return paths


def _desktop() -> Path:
    """On Linux its name is in the user's language."""
    places = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "user-dirs.dirs"
    named = (
        re.search(r'^XDG_DESKTOP_DIR="(.*)"', places.read_text(errors="replace"), re.M) if places.is_file() else None
    )
    return Path(named[1].replace("$HOME", str(Path.home()))) if named else Path.home() / "Desktop"


def _desktop_entry(cell_name: str, command: list[str]) -> str:
    words = ["env", f"CELLCTL_HOME={home().absolute()}", *command]
    quoted = ('"' + re.sub(r'["`$\\]', r"\\\g<0>", word).replace("%", "%%") + '"' for word in words)
    values = {"Name": f"cellctl: {cell_name}", "Exec": " ".join(quoted)}
    lines = [
        f"{key}=" + value.replace("\\", "\\\\").replace("\n", "\\n").replace("\r", "") for key, value in values.items()
    ]
    return "\n".join(
        ["[Desktop Entry]", "Type=Application", *lines, "Icon=utilities-system-monitor", "Terminal=false\n"]
    )


def _batch_file(command: list[str]) -> str:
    """Without a terminal, since closing one would end the cell."""
    line = subprocess.list2cmdline([str(Path(command[0]).with_name("pythonw.exe")), *command[1:]])
    return f'@chcp 65001 >nul\n@set "CELLCTL_HOME={home().absolute()}"\n@start "" {line}\n'.replace("%", "%%")
