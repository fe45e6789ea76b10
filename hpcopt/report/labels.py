"""Metrics and quantities as people read them."""

import math

# The label and the unit, with those that an engineer looks for first at the top.
METRICS = {
    "directivity_dbi": ("Directivity", "dBi"),
    "gain_dbi": ("Gain", "dBi"),
    "front_to_back_db": ("Front-to-back ratio", "dB"),
    "realized_gain_dbi": ("Gain less the mismatch", "dBi"),
    "front_to_rear_db": ("Front to the worst rear lobe", "dB"),
    "resistance_ohm": ("Feed resistance", " Ω"),
    "reactance_ohm": ("Feed reactance", " Ω"),
    "vswr": ("VSWR", ":1"),
    "worst_directivity_dbi": ("Directivity, worst in the band", "dBi"),
    "worst_gain_dbi": ("Gain, worst in the band", "dBi"),
    "worst_realized_gain_dbi": ("Gain less the mismatch, worst in the band", "dBi"),
    "worst_front_to_back_db": ("Front-to-back, worst in the band", "dB"),
    "worst_front_to_rear_db": ("Front-to-rear, worst in the band", "dB"),
    "worst_vswr": ("VSWR, worst in the band", ":1"),
    "min_gain_dbi": ("Lowest gain on the coverage", "dBi"),
    "mean_gain_dbi": ("Mean gain on the coverage", "dBi"),
    "limit_gain_dbi": ("Limit of both, 4π/Ω", "dBi"),
    "peak_gain_dbi": ("Peak gain", "dBi"),
    "peak_cross_dbi": ("Peak cross-polar gain", "dBi"),
    "min_xpd_db": ("Lowest cross-polar discrimination on the coverage", "dB"),
    "cap_excess_db": ("Gain over the caps", "dB"),
    "limit_gap_db": ("Lowest gain's distance from the limit", "dB"),
    "max_departure_mm": ("Largest departure from the paraboloid", " mm"),
    "rim_slope": ("Steepest departure at the rim", ""),
    "mask_violation_db": ("Largest violation of the mask", "dB"),
    "violation_theta_deg": ("Direction of that violation, θ", "°"),
    "mask_margin_db": ("Least margin to the mask", "dB"),
    "min_field": ("Lowest field", ""),
    "upper_bound": ("Upper bound", ""),
    "lower_bound": ("Lower bound", ""),
    "gap_db": ("Gap to the bound", "dB"),
    "tissi_field": ("Tissi's algorithm alone", ""),
    "max_field": ("Highest field", ""),
    "mean_field": ("Mean field", ""),
    "sidelobe_field": ("Highest side-lobe field", ""),
    "isolation_db": ("Isolation", "dB"),
    "sidelobe_gain_dbi": ("Highest gain on the side-lobe region", "dBi"),
    "spillover_db": ("Spillover loss", "dB"),
    "residual_db": ("Residual of the fit", "dB"),
    "held_out_db": ("Error on held-out samples", "dB"),
    "validation_error_db": ("Error on the validation scan", "dB"),
    "farfield_error_db": ("Far-field error against the reference", "dB"),
    "hpbw_e_deg": ("Half-power beamwidth, E-plane", "°"),
    "hpbw_h_deg": ("Half-power beamwidth, H-plane", "°"),
    "hpbw_deg": ("Half-power beamwidth", "°"),
    "sidelobe_db": ("Highest sidelobe", "dB"),
    "peak_theta_deg": ("Peak direction, θ", "°"),
    "peak_phi_deg": ("Peak direction, φ", "°"),
    "amplitude_ratio": ("Strongest amplitude over the weakest", ":1"),
    "taper_efficiency": ("Taper efficiency", ""),
    **{f"f{n}": (f"Pérez's fitness F{n}", "") for n in (1, 2, 3)},
    "fft_error_db": ("FFT's error against the reference", "dB"),
    "fft_difference_db": ("Difference from the FFT", "dB"),
    "valid_theta_min_deg": ("Supported at every φ, from θ", "°"),
    "valid_theta_max_deg": ("Supported at every φ, up to θ", "°"),
    "valid_percent": ("Directions that the scan supports", "%"),
    "room_q": ("The room's Q, fitted", ""),
    "truncation_db": ("Distance from the converged sum of reflections", "dB"),
    **{
        f"{site}_{distance}m_dbuvm": (f"Largest field at {distance} m {where}", "dBµV/m")
        for site, where in (("free", "in free space"), ("ground", "over a ground plane"))
        for distance in (3, 10, 30)
    },
    "efficiency_percent": ("Radiation efficiency", "%"),
    "boom_length": ("Boom, in the job's unit", ""),
    "model_error_db": ("Gain's difference from a finer model", "dB"),
    "cost": ("Weighted distance from the goals", ""),
    "outliers_percent": ("Outliers", "%"),
    "islands_agreeing": ("Islands that agree", ""),
    "islands_compared": ("Islands compared", ""),
    "loss_db": ("Loss of the fit", "dB"),
    "fitness": ("Fitness", ""),
}


def label(name: str) -> str:
    return METRICS[name][0] if name in METRICS else name


def unit(name: str) -> str:
    return METRICS[name][1] if name in METRICS else ""


def axis_label(name: str) -> str:
    return f"{label(name)} ({unit(name).strip()})" if unit(name) else label(name)


def reading(name: str, value: object) -> str:
    """A value with its unit, or a dash where there is none."""
    if not isinstance(value, int | float) or not math.isfinite(value):
        return "—"
    symbol = unit(name)
    text = f"{value:z.2f} {symbol}" if symbol.startswith("dB") else f"{value:z.{1 + (symbol == ':1')}f}{symbol}"
    return (text if symbol else f"{value:z.7g}").replace("-", "−")


def by_interest(names: list[str]) -> list[str]:
    """The known metrics in the table's order, and then the others as they came."""
    return [name for name in METRICS if name in names] + [name for name in names if name not in METRICS]


def frequency_unit(hertz: float) -> tuple[float, str]:
    """The size and the name of the unit that suits."""
    units = (1e12, "THz"), (1e9, "GHz"), (1e6, "MHz")
    return next(((size, name) for size, name in units if hertz >= size), (1e3, "kHz"))


def frequency_text(hertz: float) -> str:
    size, name = frequency_unit(hertz)
    return f"{hertz / size:.10g} {name}"
