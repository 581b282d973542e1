# PostgreSQL for the results, the nightly scheduler and the dashboard. See docs/deploy.md.
name: pvmon

x-pvmon: &pvmon
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes:
    # The folder, since a mounted file would not follow an editor that saves by renaming.
    - ./config:/etc/pvmon:ro
  depends_on:
    store:
      condition: service_healthy
  logging: &logging
    driver: local  # which rotates

x-store-url: &store-url postgresql://pvmon:${STORE_PASSWORD:?set it in deploy/.env}@store/pvmon

services:
  store:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: pvmon
      POSTGRES_DB: pvmon
      POSTGRES_PASSWORD: ${STORE_PASSWORD:?set it in deploy/.env}
    volumes:
      - results:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while the image sets a database up, a passing server answers on the socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, pvmon]
      interval: 5s
      retries: 24
    logging: *logging

  scheduler:
    <<: *pvmon
    command: [schedule]
    env_file: .env  # the historian's URL, and any other variable that pvmon.toml names
    environment:
      STORE_URL: *store-url
    extra_hosts: ["host.docker.internal:host-gateway"]  # for a historian on this machine
    stop_grace_period: 30s

  dashboard:
    <<: *pvmon
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    environment:
      STORE_URL: *store-url
      PVMON_TOKEN: ${PVMON_TOKEN:?set it in deploy/.env}
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.build_opener(web.ProxyHandler({})).open("http://127.0.0.1:8000/healthz")
      interval: 30s
      timeout: 10s
      start_period: 30s

volumes:
  results:
