"""Settings: their typed records, the presets, and reading changes to them."""
