"""The HTTP server behind `hucrf serve`. Its routes are public; its Python names are not."""
