# One image for every service in compose.yaml. It has not been built or run.
FROM python:3.12-slim

WORKDIR /opt/dircomm
COPY pyproject.toml README.md ./
COPY dircomm dircomm
RUN pip install --no-cache-dir ".[s3,dashboard]" && rm -r dircomm build
COPY flows flows
COPY deploy deploy

ENV DIRCOMM_PROJECT=/opt/dircomm \
    HOME=/tmp \
    NUMBA_CACHE_DIR=/tmp/numba \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/tmp/prefect-ui \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS=false
USER 1000:1000
CMD ["dircomm", "--help"]
