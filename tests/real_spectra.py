"""The shared real spectra beside what their surveys tabulate. The benchmark prints it too."""

import csv
from dataclasses import dataclass
from typing import Any

import numpy as np

from umlaut_astro import measure_lines, read_spectrum

# Rest wavelengths: the blends whose tabulated components are summed.
BLENDS = {"OII": (3725, 3731), "OIII": (4955, 5012), "Ha": (6545, 6590), "CIII": (1905, 1910)}
# As in measure_lines: components within this many FWHM are one line.
BLEND_FWHM = 6


@dataclass
class Source:
    name: str
    spectrum: Any
    #: The row of spectra.csv, and those of lines.csv.
    entry: dict
    tabulated: list
    #: Every line that measure_lines finds, the strongest first.
    lines: Any

    @property
    def redshift(self):
        return float(self.entry["redshift"] or "nan")

    def centre_offset(self):
        """The strongest line's wavelength over the tabulated one's, less 1."""
        return self.lines["wavelength"][0].value / float(self.entry["wavelength"] or "nan") - 1

    def flux_ratios(self):
        """For each line tabulated at an S/N over 10, our flux over the survey's; 0 if not found.

        The components of a blend are summed, and go by the name of the strongest.
        """
        left, ratios = sorted(self.tabulated, key=lambda row: -float(row["flux_cgs"])), {}
        while left:
            row = left[0]
            wavelength = float(row["expected_obs_A"])
            offsets = np.abs(self.lines["wavelength"].value / wavelength - 1)
            line, found = self.lines[offsets.argmin()], offsets.min() < 0.005
            reach = BLEND_FWHM * line["fwhm"].value if found else 0
            blend = [
                one
                for one in left
                if abs(float(one["expected_obs_A"]) - wavelength) <= reach
                and _blend(one) == _blend(row)
            ]
            left = [one for one in left if one not in blend]
            if float(row["snr"]) > 10:
                total = sum(float(one["flux_cgs"]) for one in blend)
                ratios[row["line"]] = line["flux"].value / total if found else 0.0
        return ratios

    def is_identifiable(self):
        """Whether it has two lines, and the strongest as tabulated is Ha, OIII or OII."""
        observed = float(self.entry["wavelength"] or self.lines["wavelength"][0].value)
        species = _blend({"rest_A": observed / (1 + self.redshift)})
        return species in ("Ha", "OIII", "OII") and len(self.lines) > 1


def load(folder):
    """Every source in the folder of real spectra."""
    entries, tabulated = (_rows(folder / name) for name in ("spectra.csv", "lines.csv"))
    return [
        Source(
            f"{entry['file'].split('/')[0]} {spectrum.meta['id']}",
            spectrum,
            entry,
            [row for row in tabulated if row["file"] == entry["file"]],
            measure_lines(spectrum, all_lines=True),
        )
        for entry in entries
        for spectrum in read_spectrum(folder / entry["file"], source="all")
    ]


def _rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _blend(row):
    rest = float(row["rest_A"])
    inside = (name for name, (blue, red) in BLENDS.items() if 0.998 * blue < rest < 1.002 * red)
    return next(inside, rest)
