# Prefect on PostgreSQL, with a worker and a Dask cluster. This file has not been run.
#
#   mkdir -p data/inbox
#   DIRCOMM_FOLDER="$PWD/data" DIRCOMM_USER="$(id -u):$(id -g)" POSTGRES_PASSWORD=letters-and-digits \
#       docker compose -f deploy/compose.yaml up --build
#
# Only the two dashboards are published, and only on loopback. The Dask scheduler runs whatever it
# is sent, so its port stays inside this project's network.
name: dircomm

x-dircomm: &dircomm
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  user: ${DIRCOMM_USER:-1000:1000}

x-data: &data
  volumes:
    - ${DIRCOMM_FOLDER:?name the folder that holds inbox/}:/data

x-client: &client
  environment:
    PREFECT_API_URL: http://prefect-server:4200/api
    DIRCOMM_STORE: /data/network.zarr
    DIRCOMM_INBOX: /data/inbox
    DIRCOMM_OUT: /data/communities.csv
    DIRCOMM_SCHEDULER: tcp://dask-scheduler:8786

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, prefect]
      interval: 5s
      retries: 20

  prefect-server:
    <<: *dircomm
    command: prefect server start --host 0.0.0.0
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres/prefect
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen("http://127.0.0.1:4200/api/health")
      interval: 5s
      retries: 40

  deployments:
    <<: [*dircomm, *client]
    restart: "no"
    working_dir: /opt/dircomm/deploy
    command: python -c "import local_cluster as c; c.create_pool(); c.deploy()"
    depends_on:
      prefect-server:
        condition: service_healthy

  prefect-worker:
    <<: [*dircomm, *client, *data]
    command: prefect worker start --pool dircomm --limit 1
    depends_on:
      deployments:
        condition: service_completed_successfully
      dask-worker:
        condition: service_started

  dask-scheduler:
    <<: *dircomm
    command: dask scheduler --port 8786 --dashboard-address :8787
    ports:
      - 127.0.0.1:8787:8787

  dask-worker:
    <<: [*dircomm, *data]
    command: dask worker tcp://dask-scheduler:8786 --nthreads 1 --memory-limit 0
    deploy:
      replicas: 2
    depends_on:
      - dask-scheduler

volumes:
  postgres:
