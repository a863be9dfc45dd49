"""What one request may cost the server."""

QUERY_CHARACTERS = 1000
BATCH_QUERIES = 1000
BODY_BYTES = 1 << 20
HEAD_BYTES = 1 << 15  # the URL and the headers; the longest query takes 12,000 bytes in a URL
CLIENT_SECONDS = 10.0  # to send the head, to send the body, and to read the answer
HITS, DEFAULT_HITS = 200, 10  # for one query
