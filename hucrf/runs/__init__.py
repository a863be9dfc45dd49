"""What a run keeps on disk: its work directory, cached stages and metrics."""
