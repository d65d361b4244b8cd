"""Inject transmission spectra into simulated WFC3 visits, and count how often the intervals cover.

The systematics are not of the form that is fitted. The ramp comes from two populations of charge
traps, which fill while the star is observed and empty all the time. Breathing is a sinusoid, and
every exposure has a jitter that all channels share. No column names the scan directions. Each visit
has its own star, planet and timing.

    python examples/hst_spectra.py [VISITS [CHANNELS]]
"""

import sys

import batman
import numpy as np

from transitfit3 import SpectrumFitter

PERIOD, T0 = 3.5, 2458000.0
MINUTE = 1 / 1440
ORBIT = 95.3 * MINUTE
#: For slow and fast traps: the share of the flux that they take when empty, and the minutes in
#: which they fill and empty.
TRAPS = (0.004, 16.0, 270.0), (0.002, 4.0, 5.0)


def exposure_times(random, orbits=5, cadence=2.2 * MINUTE):
    """One visit, whose last orbit but one is about mid-transit. The first starts late."""
    start = T0 - (orbits - 2) * ORBIT + random.uniform(-45, -15) * MINUTE
    within = np.arange(0, 46 * MINUTE, cadence)
    return np.concatenate([start + n * ORBIT + within[2 * (n == 0) :] for n in range(orbits)])


def trapped(time, brightness):
    """The share of each exposure's flux that is lost, in a channel of this relative brightness."""
    lost, steps = np.zeros(time.size), np.diff(time, append=time[-1]) / MINUTE
    for share, filling, emptying in TRAPS:
        full = 0.0
        for n, step in enumerate(steps):
            lost[n] += share * (1 - full)
            full = 1 - (1 - full) * np.exp(-brightness * steps[0] / filling)
            full *= np.exp(-step / emptying)
    return lost


def transit(time, depth, impact, darkening):
    """batman's light curve, with the two coefficients of the power-2 law."""
    planet = batman.TransitParams()
    planet.t0, planet.per, planet.rp, planet.a = T0, PERIOD, depth**0.5, 9.5
    planet.inc, planet.ecc, planet.w = np.degrees(np.arccos(impact / planet.a)), 0, 90
    planet.limb_dark, planet.u = "power2", darkening
    return batman.TransitModel(planet, time).light_curve(planet)


def visit(seed, channels, noise=300e-6):
    """A visit's data as `SpectrumFitter` takes them, and the true depth in each channel."""
    random = np.random.default_rng(seed)
    time, wavelength = exposure_times(random), np.linspace(1.12, 1.65, channels)
    # The limb darkening spans that of F to K dwarfs at these wavelengths.
    impact, strength, power = random.uniform((0, 0.45, 0.35), (0.8, 0.7, 0.6))
    depth = random.uniform(0.008, 0.022) + 3e-4 * np.exp(-(((wavelength - 1.4) / 0.07) ** 2))
    common = 2e-4 * np.sin(2 * np.pi * (time / ORBIT + random.random()))
    common += random.normal(0, 40e-6, time.size)
    scan, flux = np.arange(time.size) % 2, []
    for micron, own_depth in zip(wavelength, depth, strict=True):
        drift = random.normal(-2e-3, 1e-3) * (time - T0)
        level = 1 + common + drift + scan * 0.01 * (micron - 1.25)
        level *= 1 - trapped(time, random.uniform(0.8, 1.2))
        darkening = [strength, power * (1.4 / micron) ** 0.7]
        flux.append(level * transit(time, own_depth, impact, darkening))
    flux = random.normal(flux, noise)
    error = np.full(flux.shape, noise)
    return {"time": time, "wavelength": wavelength, "flux": flux, "error": error}, depth


def main(visits=100, channels=12):
    """Fit each visit at the defaults, and print the coverage of the 68% intervals."""
    own, whole = [], []
    for seed in range(visits):
        data, depth = visit(seed, channels)
        curve = {"data": data, "exposure": "1 s"}
        table = SpectrumFitter([curve], [{"period": PERIOD, "t0": T0}]).run(progress=False).table
        miss = np.asarray(table["depth"]) - depth
        own += [*((miss - miss.mean()) / table["depth_error_own"] / np.sqrt(1 - 1 / channels))]
        whole += [*(miss / table["depth_error"])]
        print(
            f"Visit {seed}: offset {1e6 * miss.mean():+.0f} ppm, shared error"
            f" {1e6 * np.median(table['depth_error_shared']):.0f} ppm, own error"
            f" {1e6 * np.median(table['depth_error_own']):.0f} ppm",
            flush=True,
        )
    for name, pulls in (("depth_error", whole), ("depth_error_own, less the offset", own)):
        print(f"{name}: {np.mean(np.abs(pulls) < 1):.1%} of {len(pulls)} intervals cover")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
