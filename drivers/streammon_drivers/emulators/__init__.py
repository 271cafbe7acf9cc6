"""Stand-ins for devices, written from their makers' documents and served on a local port."""

from streammon_drivers.emulators import (
    converter,
    cosmicwatch,
    count_lines,
    gmc,
    mightyohm,
    neug,
    onerng,
    plain,
    programs,
    pulses,
    radpro,
    swiftrng,
    truerng,
)
from streammon_drivers.emulators.emulator import Emulator
from streammon_drivers.emulators.firmware import Firmware
from streammon_drivers.errors import InputError

__all__ = ["DEVICES", "Emulator", "emulator_for"]

DEVICES: dict[str, type[Firmware]] = {
    "truerng": truerng.TrueRng,
    "truerngpro": truerng.TrueRngPro,
    "onerng": onerng.OneRng,
    "swiftrng": swiftrng.SwiftRng,
    "neug": neug.NeuG,
    "orion": plain.Orion,
    "infnoise": programs.InfiniteNoise,
    "bitbabbler": programs.BitBabbler,
    "serial": plain.PlainSerial,
    "trials": plain.TrialLines,
    "adc": converter.Converter,
    "mightyohm": mightyohm.MightyOhm,
    "gmc": gmc.Gmc320,
    "gmc-280": gmc.Gmc280,
    "gmc-300": gmc.Gmc300,
    "gmc-500": gmc.Gmc500,
    "gmc-600": gmc.Gmc600,
    "gmc-800": gmc.Gmc800,
    "gmc-se": gmc.GmcSe,
    "radpro": radpro.RadPro,
    "cosmicwatch": cosmicwatch.CosmicWatch,
    "cosmicwatch-v3x": cosmicwatch.CosmicWatchV3x,
    "counts": count_lines.TotalAsJson,
    "counts-cpm": count_lines.RollingCpm,
    "counts-space": count_lines.CpmAndSpace,
    "pulses": pulses.Micros,
    "pulses-bytes": pulses.BytePerPulse,
}


def emulator_for(
    device: str, seed: int | None = None, rate: float | None = None, speed: float = 1.0
) -> Emulator:
    """An emulator. `rate` is bits or particles a second; `speed` multiplies its clock's."""
    if device not in DEVICES:
        raise InputError(f"There is no emulator of {device!r}: choose one of {', '.join(DEVICES)}.")
    model = DEVICES[device]
    if rate is not None and not 0.01 <= rate <= model.highest_rate:
        raise InputError(
            f"The rate of {device} must lie between 0.01 and {model.highest_rate:,.0f}."
        )
    serve = programs.ProgramEmulator if issubclass(model, programs.ProgramDevice) else Emulator
    return serve(model, seed, rate, speed)
