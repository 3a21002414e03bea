"""Users' spectra in, line measurements out."""
