"""One module per source of evidence, and the ways to merge them."""
