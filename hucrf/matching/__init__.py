"""Which of the catalog's values a segment of a query could mean, and how likely each is."""
