"""From a query and its spans to conditions, and from those to a plan for a search engine."""
