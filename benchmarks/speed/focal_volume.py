"""The bench's time for a focal volume: by hologram, and point by point."""

from sonocal import open_lab

from .measuring import as_long, require

# Three -6 dB widths across and two -6 dB lengths along, at field_scan's own steps.
VOLUME = {"x": "12 mm", "y": "12 mm", "z": "52 mm"}


def on_the_bench(setting, plan, **arguments):
    with open_lab("xyz", setting.folder / plan, simulate=True, sim={"errors": "off"}, progress=False) as lab:
        result = lab.run(plan, transducer="bowl", **arguments)
        sizes = [point.value for point in result.points if point.quantity in ("beam_width", "focal_length")]
        return lab.clock.spent["instruments"], (min(sizes), max(sizes))


def measure(setting):
    projected, sizes = on_the_bench(setting, "hologram")
    scanned, expected = on_the_bench(setting, "field_scan", **VOLUME)
    require(all(abs(a / b - 1) < 0.03 for a, b in zip(sizes, expected, strict=True)), f"{sizes} is not {expected}.")
    yield as_long("A focal volume by hologram", projected, "by `field_scan`", scanned, 0.1)
