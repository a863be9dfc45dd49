"""Training queries made from the catalog and from the labelled queries."""
