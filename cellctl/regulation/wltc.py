"""Which WLTC applies to a vehicle (GTR 15 Annex 1)."""

# Table A1/13: the sum of each phase's speeds at 1 Hz.
CHECKSUMS_KMH = {
    "wltc-1": (11988.4, 17162.8, 11988.4),
    "wltc-2": (11162.2, 17054.3, 24450.6, 28869.8),
    "wltc-3a": (11140.3, 16995.7, 25646.0, 29714.9),
    "wltc-3b": (11140.3, 17121.2, 25782.2, 29714.9),
}


def vehicle_class(rated_power_kw: float, running_order_mass_kg: float, max_speed_kmh: float) -> str:
    """By power over the mass in running order less the driver's 75 kg (§2)."""
    ratio_w_kg = round(1000 * rated_power_kw / (running_order_mass_kg - 75), 9)
    if ratio_w_kg <= 22:
        return "1"
    if ratio_w_kg <= 34:
        return "2"
    return "3a" if max_speed_kmh < 120 else "3b"
