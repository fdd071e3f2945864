"""Short tours of the simulated lab. Each says the commands that it stands for, and what to type next."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import output
from .options import pairs

if TYPE_CHECKING:
    from ..lab.session import Lab
    from ..reports.view import ResultView
    from ..store.folder import Store


@dataclass(frozen=True)
class Tour:
    """A tour's lab and options. `where` is what a command needs, to find the same store."""

    lab: "Lab"
    store: "Store"
    json: bool
    plot: Path | None
    where: str

    def announce(self, words: str, command: str) -> None:
        output.note(f"\n{words}\n$ sonocal {command}")

    def run(self, words: str, command: str) -> "ResultView":
        self.announce(words, f"run {command}")
        plan, *arguments = command.partition(" --")[0].split()  # Options only tell a reader how the lab was opened.
        with output.unattended(self.lab):
            return self.lab.run(plan, **pairs(arguments, "The argument"))

    def kept_with(self, result: "ResultView", name: str) -> Path:
        return self.store.folder(result.run) / name

    def end(self, data: dict[str, Any], *commands: str) -> None:
        if self.json:
            output.print_json(data)
        else:
            print("\nNext: " + "\n      ".join(f"sonocal {command}" for command in commands))


def first_tour(tour: Tour) -> None:
    """Calibrate a simulated hydrophone by reciprocity, then evaluate a published calibration."""
    from ..files.profile import shipped
    from ..results.evaluate import evaluate
    from ..results.replay import replay

    output.note("A simulated needle hydrophone, by reciprocity from 1 to 10 MHz. Times are those of a real bench.")
    with output.unattended(tour.lab):
        calibration = tour.lab.run("hydrophone_reciprocity")
    truths, plot = tour.lab.truths(calibration), tour.plot or tour.kept_with(calibration, "plot.png")
    calibration.plot(plot)
    corrected = evaluate("reciprocity", shipped("examples") / "hydrophone_2515.csv", store=tour.store.path)
    as_published = replay(corrected.run, store=tour.store.path, attenuation_paths="echo")
    if not tour.json:
        print()
        output.show_result(calibration, truths=truths)
        print(f"\nIts plot is in {plot}\n")
        _beside_the_published(as_published, corrected, shipped("examples") / "hydrophone_2515_published.csv")
    results = [output.as_json(calibration, truths), output.as_json(as_published), output.as_json(corrected)]
    tour.end(
        {"results": results, "plot": str(plot)},
        f"replay {calibration.run[:8]} --set reflection=0.93{tour.where}",
        f"shell{tour.where}",
        f"demo NAME, for a tour of: {', '.join(TOURS)}",
    )


def _beside_the_published(as_published: "ResultView", corrected: "ResultView", file: Path) -> None:
    from ..reports import tables

    _, *published = csv.reader(line for line in file.read_text(encoding="utf-8").splitlines() if line[0] != "#")
    rows = [
        [
            tables.label(echo),
            value,
            f"{echo.value * 1e9:.1f}",
            type_b,
            f"{100 * echo.u_b / echo.value:.2f}",
            f"{both.value * 1e9:.1f}",
        ]
        for echo, both, (_, value, type_b) in zip(as_published.points, corrected.points, published, strict=True)
    ]
    output.show(
        tables.text("Real readings: hydrophone 2515, in mV/MPa (O. Shpak and D. Duviriak, 2024)", "bold"),
        tables.table(["Frequency", "Published", "sonocal", "Published uB, %", "sonocal uB, %", "Both paths"], rows),
        "The published formula leaves out the loss on the hydrophone's path, and the sonocal columns do the same "
        "(attenuation_paths=echo). The last column includes it, as sonocal does by default.",
        *(tables.text(f"Warning: {warning}", "yellow") for warning in corrected.warnings),
    )


def _bench(steps: dict[str, str], further: str, tour: Tour) -> None:
    """Run each command, show its result beside the truth, and then the last one's budget and plot."""
    results = []
    for command, words in steps.items():
        result = tour.run(words, command)
        truths = tour.lab.truths(result)
        results.append(output.as_json(result, truths))
        if not tour.json:
            print()
            output.show_result(result, truths=truths)
    plot = tour.plot or tour.kept_with(result, "plot.png")
    output.save_plot(result, plot)
    tour.end(
        {"results": results, "plot": str(plot)},
        f"plans {result.plan}",
        f"replay {result.run[:8]} --budgets{tour.where}",
        f"run {further}{tour.where}",
    )


def _queue(tour: Tour) -> None:
    from ..files.profile import shipped
    from ..queues.running import rehearse, run_queue

    file = shipped("examples") / "short_night.toml"
    listed = file.read_text(encoding="utf-8")
    tour.announce(
        f"A night's work is a file:\n\n{listed}\nA rehearsal says how long it takes, and who is needed.",
        f"queue rehearse examples/{file.name}",
    )
    rehearsal = rehearse(tour.lab, file)
    if not tour.json:
        output.show(rehearsal)
    tour.announce("Now the night itself, on the virtual clock.", f"queue run examples/{file.name} --fresh")
    summary = run_queue(tour.lab, file, fresh=True, rehearsal=rehearsal)
    if not tour.json:
        output.show("", summary)
        print(f"\nThe summary is in {summary.page}")
    tour.end(
        {"rehearsal": rehearsal.to_dict(), "account": summary.to_dict()},
        f"queue status{tour.where}",
        "init mylab",
        f"queue run mylab/examples/{file.name} --sim faults=0.05{tour.where}",
    )


def _certificate(tour: Tour) -> None:
    from ..results.certificates.report import report

    result = tour.run("First a calibration.", "hydrophone_reciprocity frequencies=2MHz,3MHz,4MHz repeats=5")
    run, customer = result.run[:8], "Example clinic"
    tour.announce(
        "Then its certificate. A draft takes no number from the register.",
        f'report {run} --out certificate.pdf --draft --customer "{customer}"',
    )
    drafts = [
        report(
            result.run,
            out=tour.kept_with(result, f"certificate.{suffix}"),
            details={"customer": {"name": customer}},
            store=tour.store.path,
            draft=True,
        )
        for suffix in ("pdf", "html", "xml")
    ]
    output.save_plot(result, tour.plot)
    if not tour.json:
        output.show("", result)
        print("\nIts certificate, to print, as a page, and as a Digital Calibration Certificate:")
        print("\n".join(f"  {draft.path}" for draft in drafts))
    tour.end(
        {"results": [output.as_json(result)], "certificates": [draft.to_dict() for draft in drafts]},
        f"report {run} --out certificate.pdf --lower 300mV/MPa{tour.where}",
        f"verify {run}{tour.where}",
    )


_XYZ = "--profile xyz --simulate"
TOURS: dict[str, Callable[[Tour], None]] = {
    "tank": partial(
        _bench,
        {
            "hydrophone_substitution frequencies=2MHz,5MHz,10MHz repeats=3": "A hydrophone against a reference.",
            "raster_scan frequency=2MHz points=15": "A transducer's effective area, from a scan across its beam.",
        },
        "frequency_sweep start=5MHz stop=10MHz",
    ),
    "field": partial(
        _bench,
        {
            f"find_focus {_XYZ}": "A focused transducer, on a tank with three axes. First its focus, at a low drive.",
            f"acoustic_output points=15 {_XYZ}": "Then its pressures, intensities, mechanical index, beam and power.",
        },
        f"hologram {_XYZ}",
    ),
    "balance": partial(
        _bench,
        {
            "resonance_search repeats=3": "First the transducer's resonance.",
            "ultrasound_power power=2W repeats=4 resonance=last": "Then its power there, from the force on a target.",
        },
        "radiation_conductance repeats=3",
    ),
    "shaker": partial(
        _bench,
        {
            "fringe_counting frequencies=160Hz repeats=5": "An accelerometer, by counting an interferometer's fringes.",
            "sine_approximation frequencies=160Hz,1kHz,5kHz repeats=3": "Its sensitivity and phase, by fitting sines.",
        },
        "minimum_point frequencies=5kHz",
    ),
    "column": partial(
        _bench,
        {"water_column frequencies=5Hz,20Hz,100Hz,500Hz channels=X": "A vector receiver, in a vibrating column."},
        "water_column frequencies=50Hz",
    ),
    "pool": partial(
        _bench,
        {
            "free_field_reciprocity frequencies=500Hz,1kHz,2kHz,5kHz,10kHz channels=X": (
                "A vector receiver by reciprocity, with the pool's echoes averaged out."
            )
        },
        "free_field_reciprocity frequencies=5kHz channels=X technique=burst",
    ),
    "queue": _queue,
    "certificate": _certificate,
}
