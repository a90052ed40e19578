FROM python:3.13-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY stream stream
COPY consumers consumers
COPY driftline driftline
RUN python -m venv /opt/driftline && /opt/driftline/bin/pip install --no-cache-dir .

FROM python:3.13-slim
RUN useradd --create-home driftline && install -d -o driftline /data
COPY --from=build /opt/driftline /opt/driftline
USER driftline
ENV PATH=/opt/driftline/bin:$PATH \
    DRIFTLINE_HOST=0.0.0.0 \
    DRIFTLINE_DATA=/data
# Compile the kernels into the image. On another kind of processor they are compiled at start.
RUN python -c "from stream.warmup import warm_up; warm_up()"
EXPOSE 8420
HEALTHCHECK --interval=5s --timeout=5s --start-period=90s CMD ["python", "-c", \
    "import urllib.request as r; r.urlopen('http://127.0.0.1:8420/readyz')"]
ENTRYPOINT ["driftline"]
CMD ["serve"]
