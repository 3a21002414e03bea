"""``umlaut measure``."""

from . import arguments
from .arguments import Args, Parser
from .output import check_output, deliver
from .spectrum_files import expand, measure_files

_PRINTED = ("id", "wavelength", "flux", "equivalent_width", "fwhm", "snr", "flags", "file")


def add_arguments(parser: Parser) -> None:
    add = parser.add_argument
    add("spectra", nargs="+", metavar="SPECTRA", help="files of spectra, or folders of them")
    arguments.add_output(parser, "the line table (default: print its main columns)")
    add("--threshold", type=float, metavar="SNR", help="a line's least S/N (default: 4)")
    add("--all-lines", action="store_true", help="list every line, not just the strongest")
    arguments.add_species(parser)
    arguments.add_instrument(parser, "limits the coverage, and sets the narrowest line")
    arguments.add_reading_flags(parser, photometry=False)


def run(args: Args) -> None:
    check_output(args, *expand(args.spectra))
    options = arguments.given(args, "threshold", "all_lines", "species", "instrument")
    lines = measure_files(args.spectra, arguments.reading_options(args), **options)
    deliver(lines if args.output else lines[[n for n in _PRINTED if n in lines.colnames]], args)
