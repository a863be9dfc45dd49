# docker build -t hucrf .
# docker run --read-only --tmpfs /tmp -v "$PWD/model:/model:ro" -p 127.0.0.1:8000:8000 hucrf
FROM python:3.11-slim

COPY pyproject.toml README.md LICENSE /source/
COPY hucrf /source/hucrf
RUN pip install --no-cache-dir '/source[serve,vectors]' && rm -r /source

# Compile the kernels now, so that no container has to. The machine code is for this processor.
RUN hucrf train --catalog "$(python -P -c 'import hucrf; print(hucrf.__path__[0])')/demo/shop/catalog.csv" --workdir /tmp/shop \
    && python -P -c 'from pathlib import Path; from hucrf.serving import reloading, settings; reloading.load(settings.Settings(Path("/tmp/shop")))' \
    && rm -r /tmp/shop

USER nobody
EXPOSE 8000
ENTRYPOINT ["hucrf"]
CMD ["serve", "--model", "/model", "--host", "0.0.0.0"]
