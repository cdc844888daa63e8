"""Which channels stand in which plot."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

Layout = list[list[str]]  # the channels of each plot, from the top
MOST_PLOTS, MOST_IN_A_PLOT = 8, 6

_TRACE = ("run/band_upper_kmh", "run/band_lower_kmh", "run/target_kmh", "dyno/speed_kmh")
_RPM = "obd/engine_speed_rpm"
SHIPPED: dict[str, Layout] = {
    "Overview": [list(_TRACE), ["dyno/force_n"], [_RPM], ["run/co2_g_s"]],
    "Driving": [list(_TRACE), ["run/speed_error_kmh"], ["obd/pedal_pct"], [_RPM], ["run/gear"]],
    "Emissions, g/s": [["dyno/speed_kmh"], *([f"run/{gas}_g_s"] for gas in ("co2", "co", "thc", "nox"))],
    "Emissions so far": [["dyno/speed_kmh"], *([f"run/{gas}_g"] for gas in ("co2", "co", "thc", "nox"))],
    "Battery": [["dyno/speed_kmh"], ["battery/current*_a"], ["battery/voltage*_v"]],
}
# What a check rests on, by the start of its id. The first that fits is taken.
_BEHIND_A_CHECK: dict[str, Layout] = {
    "trace": [list(_TRACE), ["obd/pedal_pct"]],
    "speed": [list(_TRACE)],
    "fan": [["dyno/speed_kmh", "fan/air_speed_kmh"]],
    "room.humidity": [["ambient/humidity_pct"]],
    "room": [["ambient/temperature_c"]],
    "dyno.mode": [["dyno/mode", "dyno/brake"]],
    "dyno": [["dyno/force_n"]],
    "gears": [["run/gear"], [_RPM]],
    "vehicle.oil": [["obd/oil_temperature_c"]],
    "vehicle.coolant": [["obd/coolant_temperature_c"]],
    "vehicle.st": [[_RPM]],
    "data.obd": [[_RPM]],
    **{start: [["analyser/co2_pct"], ["analyser/thc_ppmc"]] for start in ("analyser", "data.analyser", "emissions")},
    **{start: [["cvs/flow_m3_min"], ["cvs/bag_pair"]] for start in ("cvs", "data.cvs", "bags")},
    **{start: [["particles/concentration_per_cm3"]] for start in ("particles", "data.particles")},
    **{start: [["battery/current*_a"]] for start in ("battery", "data.battery")},
}


def fitted(layout: Layout, channels: Iterable[str]) -> Layout:
    """With each pattern replaced by the first of the channels that it fits, and without what they lack."""
    return [kept for plot in _in_place(layout, channels) if (kept := [key for key in plot if key])][:MOST_PLOTS]


def _in_place(layout: Layout, channels: Iterable[str]) -> Layout:
    known = sorted(channels)
    return [[next((key for key in known if fnmatchcase(key, each)), "") for each in plot] for plot in layout]


def without(layout: Layout, key: str, channels: Iterable[str]) -> Layout:
    """Here and below, what these channels lack stays in the layout, for runs that have it."""
    plots = zip(layout, _in_place(layout, channels), strict=True)
    left = ([each for each, found in zip(*plot, strict=True) if found != key] for plot in plots)
    return [plot for plot in left if plot]


def with_channel(layout: Layout, key: str, into: int, channels: Iterable[str]) -> Layout:
    """`into` counts the plots that are shown. Below 0 it is a new one."""
    shown = [at for at, plot in enumerate(_in_place(layout, channels)) if any(plot)]
    return (
        [*layout, [key]]
        if into < 0
        else [[*plot, key] if at == shown[into] else plot for at, plot in enumerate(layout)]
    )


def with_check(layout: Layout, check_id: str, channels: Iterable[str]) -> Layout:
    """With plots for what that check rests on, where they are not there yet. They come first if there is no room."""
    behind = next((plots for start, plots in _BEHIND_A_CHECK.items() if check_id.startswith(start)), [])
    shown = fitted(layout, channels)
    added = [plot for plot in fitted(behind, channels) if not any(set(plot) <= set(each) for each in shown)]
    return layout + added if len(shown) + len(added) <= MOST_PLOTS else added + layout
