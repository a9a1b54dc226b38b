# Needs POSTGRES_PASSWORD, in the environment or in .env. See docs/operations.md.

x-dvpp: &dvpp
  build: .
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp]
  volumes: ["kernels:/var/cache/dvpp"]
  stop_grace_period: 30s # longer than DVPP_SHUTDOWN_GRACE_S
  environment:
    DVPP_DATABASE_URL: postgresql://dvpp@postgres/dvpp
    # Apart from the URL, so that it may hold any character.
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    # These are passed on where they are set.
    DVPP_ENTSOE_TOKEN:
    DVPP_ENTSOE_URL:
    DVPP_FINGRID_API_KEY:
    DVPP_FINGRID_API_URL:
    DVPP_FINGRID_FILE_NAME:
    DVPP_FINGRID_IN_FOLDER:
    DVPP_FINGRID_OUT_FOLDER:
    DVPP_LOG_FORMAT:
    DVPP_LOG_LEVEL:
    DVPP_MAIL_FROM:
    DVPP_OPEN_METEO_API_KEY:
    DVPP_OPEN_METEO_MODEL:
    DVPP_OPEN_METEO_URL:
    DVPP_PUBLIC_URL:
    DVPP_SHUTDOWN_GRACE_S:
    DVPP_SMTP_HOST:
    DVPP_SMTP_PASSWORD:
    DVPP_SMTP_PORT:
    DVPP_SMTP_SECURITY:
    DVPP_SMTP_USER:
    DVPP_WORKER_TIMEOUT_S:
    FORWARDED_ALLOW_IPS:

x-after-migration: &after-migration
  migrate:
    condition: service_completed_successfully

services:
  postgres:
    image: postgres:17-bookworm
    command: [postgres, -c, max_connections=200]
    restart: unless-stopped
    shm_size: 256mb
    stop_grace_period: 1m
    environment:
      POSTGRES_USER: dvpp
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, since the image's first start runs a passing server on the socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=dvpp]
      interval: 5s
      start_period: 1m

  migrate:
    <<: *dvpp
    command: [dvpp, migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *dvpp
    command: [dvpp, serve, --no-worker, --host, 0.0.0.0, --port, "8000"]
    restart: unless-stopped
    depends_on: *after-migration
    ports: ["127.0.0.1:8000:8000"] # put a proxy with TLS in front
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - |
          import http.client, sys
          api = http.client.HTTPConnection("127.0.0.1", 8000, timeout=8)
          api.request("GET", "/readyz")
          sys.exit(api.getresponse().status != 200)
      interval: 10s
      timeout: 10s
      start_period: 1m

  worker:
    <<: *dvpp
    command: [dvpp, worker, --heartbeat-file, /tmp/heartbeat]
    restart: unless-stopped
    depends_on: *after-migration
    deploy:
      replicas: 2
    healthcheck:
      test: [CMD-SHELL, "find /tmp/heartbeat -newermt '30 seconds ago' | grep -q ."]
      interval: 10s
      start_period: 1m

volumes:
  database:
  kernels:
