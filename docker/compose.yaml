# A control centre. docs/docker.md says how to start it.
name: roadfix

x-roadfix: &roadfix
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# In the environment rather than in the URL, a password shows in no list of processes and never reaches the scheduler.
x-as-owner: &as-owner
  PGPASSWORD: ${ROADFIX_OWNER_PASSWORD:?set it in docker/.env}

x-migrated: &migrated
  migrate:
    condition: service_completed_successfully

x-dask-health: &dask-health
  test: [CMD, python, /opt/roadfix/check_health.py, "8787"]
  interval: 15s
  start_period: 30s

services:
  db:
    image: postgis/postgis:15-3.4
    user: postgres
    restart: unless-stopped
    shm_size: 1gb
    environment:
      POSTGRES_DB: fleet
      POSTGRES_USER: owner
      POSTGRES_PASSWORD: ${ROADFIX_OWNER_PASSWORD:?set it in docker/.env}
      ROADFIX_READER_PASSWORD: ${ROADFIX_READER_PASSWORD:?set it in docker/.env}
    ports: ["${ROADFIX_DB_ADDRESS:-127.0.0.1}:5432:5432"]
    volumes:
      - fleet:/var/lib/postgresql/data
      - ./initdb:/docker-entrypoint-initdb.d:ro
    healthcheck:
      # Over TCP, since the server that sets up an empty volume listens on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, owner, --dbname, fleet]
      interval: 5s
      start_period: 60s

  migrate:
    <<: *roadfix
    command: [db, upgrade, --db, "postgresql://owner@db:5432/fleet"]
    environment: *as-owner
    depends_on:
      db:
        condition: service_healthy
    healthcheck:
      disable: true

  serve:
    <<: *roadfix
    restart: unless-stopped
    command: [serve, --db, "postgresql://web@db:5432/fleet", --host, 0.0.0.0, --port, "8000"]
    environment:
      PGPASSWORD: ${ROADFIX_READER_PASSWORD:?set it in docker/.env}
      ROADFIX_WEB_TOKEN: ${ROADFIX_WEB_TOKEN:?set it in docker/.env}
    ports: ["${ROADFIX_WEB_ADDRESS:-127.0.0.1}:8000:8000"]
    depends_on: *migrated

  # For `docker compose run`: any command, as the owner.
  roadfix:
    <<: *roadfix
    profiles: [commands]
    command: [--help]
    environment: *as-owner
    depends_on:
      db:
        condition: service_healthy
    healthcheck:
      disable: true

  # Dask runs any code for anyone who reaches it, so none of its ports is published.
  scheduler:
    <<: *roadfix
    profiles: [cluster]
    restart: unless-stopped
    entrypoint: [dask]
    command: [scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:8787"]
    healthcheck: *dask-health

  worker:
    <<: *roadfix
    profiles: [cluster]
    restart: unless-stopped
    entrypoint: [dask]
    command: [worker, "tcp://scheduler:8786", --nthreads, "1", --no-nanny, --no-dashboard, --dashboard-address, "127.0.0.1:8787"]
    environment: *as-owner
    depends_on:
      <<: *migrated
      scheduler:
        condition: service_healthy
    healthcheck: *dask-health

volumes:
  fleet:
