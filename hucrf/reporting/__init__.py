"""What a person reads about a model: explanations, queries to label, and the report."""
