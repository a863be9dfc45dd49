"""Words, amounts and languages, as catalogs and queries both write them."""
