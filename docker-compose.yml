# Airfleet with PostgreSQL and Mosquitto, each role in its own container. docs/install.md says how to make `.env`,
# which holds the two passwords and any AIRFLEET_ settings.

x-airfleet: &airfleet
  build: .
  restart: unless-stopped
  env_file: .env
  environment:
    DATABASE_URL: postgres://airfleet:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/airfleet
    # No gateway's key can start with an underscore.
    AIRFLEET_MQTT_URL: mqtt://_server:${MQTT_PASSWORD:?set it in .env}@mosquitto:1883
    AIRFLEET_MQTT_ACCOUNTS: mosquitto
    AIRFLEET_MQTT_PUBLIC_URL: ${AIRFLEET_MQTT_PUBLIC_URL:-mqtt://localhost:1883}
    AIRFLEET_PUBLIC_URL: ${AIRFLEET_PUBLIC_URL:-http://localhost:8080}
    # The port is published on the host's loopback only.
    AIRFLEET_LISTEN: 0.0.0.0:8080
    AIRFLEET_ALLOW_PLAINTEXT: "true"
  volumes:
    - airfleet:/var/lib/airfleet
  depends_on:
    postgres: { condition: service_healthy }
    mosquitto: { condition: service_healthy }
  healthcheck:
    test: [CMD, curl, --fail, --silent, --noproxy, "*", "http://127.0.0.1:8080/readyz"]
    interval: 10s
    start_period: 1m
  # It takes up to 10 s to finish the work in hand.
  stop_grace_period: 20s
  read_only: true
  tmpfs: /tmp
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  api:
    <<: *airfleet
    command: [api]
    ports:
      - 127.0.0.1:8080:8080

  ingest:
    <<: *airfleet
    command: [ingest]

  jobs:
    <<: *airfleet
    command: [jobs]

  # A simulated fleet, whose agents publish through Mosquitto. Its log has the sign-in.
  demo:
    <<: *airfleet
    command: [demo, --days, "${DEMO_DAYS:-90}"]
    profiles: [demo]
    restart: "no"
    depends_on:
      ingest: { condition: service_healthy }

  postgres:
    image: postgres:17
    restart: unless-stopped
    command: [postgres, -c, shared_buffers=256MB, -c, max_wal_size=2GB]
    environment:
      POSTGRES_USER: airfleet
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    shm_size: 256mb
    healthcheck:
      # By TCP, because the server that sets a new database up listens on a socket file only.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, airfleet]
      interval: 5s
      start_period: 1m
    stop_grace_period: 1m

  mosquitto:
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    user: mosquitto
    command: [sh, /mosquitto/config/start]
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?set it in .env}
      # Where the health check finds its login.
      XDG_CONFIG_HOME: /mosquitto/data
    ports:
      - 127.0.0.1:1883:1883
      - 8883:8883
    volumes:
      - ./deploy/mosquitto:/mosquitto/config:ro
      - ./certs:/mosquitto/certs:ro
      - mosquitto:/mosquitto/data
    healthcheck:
      test: [CMD, mosquitto_sub, -L, "mqtt://127.0.0.1:1883/$$SYS/broker/version", -C, "1", -W, "15"]
      interval: 20s
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  airfleet:
  mosquitto:
  postgres:
