"""Each channel in turn is made wrong. Where that moves a result, a check must say so or the manual must admit it."""

import re

import numpy as np
import pytest

from cellctl import Run
from cellctl.plain import leaves
from tests.support import ROOT, RUNS, doctored

MOVED = 0.02
RANKS = ("pass", "not_checked", "fail")
NAMES = ("type1", "hybrid-63.9", "range", "depleting")


def peak(values):
    return np.nanmax(np.abs(values))


def frozen(time_s, values):
    """From a minute into the cycle."""
    return np.where(time_s < 60, values, values[np.isfinite(values) & (time_s < 60)][-1])


def distortions(shares):
    """Offsets are shares of the channel's peak."""
    for share in shares:
        yield "scale", f"{share:+.0%}", lambda _, values, share=share: values * (1 + share)
        yield "offset", f"{share:+.0%}", lambda _, values, share=share: values + share * peak(values)
    yield "reverse", "", lambda _, values: -values
    yield "freeze", "", frozen
    yield "zero", "", lambda _, values: 0 * values


def signed(results):
    """What a lab signs, less figures so near 0 that their last digit is 2 % of them."""
    found = dict(leaves("limits", [entry["value"] for entry in results.get("limits", ())]))
    for section in ("emissions", "electric"):
        for key, value in leaves(section, results.get(section)):
            if re.search(r"\.final\.|^electric\.(usable|recharged|weighted\.|phases\.\d\.eaer)", key):
                found[key] = value
    return {key: value for key, value in found.items() if isinstance(value, float) and abs(value) > 1e-3}


def unnoticed(path, shares=(0.04, -0.2)):
    """Each distortion that moves a signed result and makes no check worse: channel, kind, size and what moved."""
    asked = set()

    def listen(run):
        signal = run.signal
        run.signal = lambda device, name: asked.add((device, name)) or signal(device, name)

    sound = doctored(path, change=listen)
    before, ranks = signed(sound), {check["id"]: RANKS.index(check["status"]) for check in sound["checks"]}
    assert (sound["outcome"], len(before) > 5) == ("valid", True)
    with Run(path) as run:
        # A channel that no judge asks for cannot move a result.
        channels = [f"{device}/{name}" for device, name in sorted(asked) if name in run.channels.get(device, ())]
    for channel in channels:
        for kind, size, distort in distortions(shares):
            results = doctored(path, {channel: distort})
            after = signed(results)
            moved = [key for key, value in before.items() if abs(after.get(key, 0) / value - 1) > MOVED]
            if moved and not any(RANKS.index(c["status"]) > ranks.get(c["id"], 0) for c in results["checks"]):
                yield channel, kind, size, moved


def blind_spots():
    """From the manual's table: each channel with the kinds of error that it names."""
    table = (ROOT / "docs" / "cross-checks.md").read_text("utf-8").partition("## Blind spots")[2]
    rows = re.findall(r"^\| (`.+?) \| (.+?) \|", table, re.MULTILINE)
    return {
        (channel, kind)
        for channels, kinds in rows
        for channel in re.findall(r"`(\w+/\w+)`", channels)
        for kind in re.findall(r"scale|offset|reverse|freeze|zero", kinds.lower())
    }


@pytest.mark.parametrize("name", NAMES)
def test_a_wrong_channel_is_noticed_or_its_blind_spot_is_named(name):
    named = blind_spots()
    assert [found for found in unnoticed(RUNS / f"{name}.h5") if found[:2] not in named] == []
