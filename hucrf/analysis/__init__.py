"""What a person reads about a model: the report, explanations, suggestions and label errors."""
