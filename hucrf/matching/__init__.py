"""Which of the catalog's values a stretch of a query could mean, and how likely each is."""
