"""Search engines. Each writes an index's definition, a product's document and a plan's request."""

# Those that `index` and `query` write for. The embedded one needs neither.
NAMES = ("opensearch", "elasticsearch", "solr", "meilisearch")
DIALECTS = ("duckdb", "postgresql", "mysql", "mariadb", "sqlite")  # of SQL; the first by default
INDEX_PREFIX = "search-"  # of the folder in which a model keeps its embedded index
