"""From a query and its spans to filters that a search engine can run."""
