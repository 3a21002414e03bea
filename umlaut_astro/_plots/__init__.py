"""The pictures of `umlaut_astro.plot`. matplotlib is imported on first use."""
