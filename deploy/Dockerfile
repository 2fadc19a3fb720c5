# From the repository's root: docker build -f deploy/Dockerfile -t rtmci .
FROM python:3.11-slim AS build
COPY pyproject.toml README.md LICENSE /src/
COPY rtmci /src/rtmci
COPY firmware_bridge /src/firmware_bridge
RUN python -m venv /opt/rtmci && /opt/rtmci/bin/pip install --no-cache-dir /src

FROM python:3.11-slim
RUN useradd --system --groups dialout rtmci && install -d -o rtmci -m 700 /var/cache/rtmci /var/lib/rtmci
COPY --from=build /opt/rtmci /opt/rtmci
ENV NUMBA_CACHE_DIR=/var/cache/rtmci/numba
USER rtmci
WORKDIR /var/lib/rtmci
VOLUME ["/var/cache/rtmci", "/var/lib/rtmci"]
ENTRYPOINT ["/opt/rtmci/bin/rtmci"]
CMD ["demo"]
