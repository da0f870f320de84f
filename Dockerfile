# The server, for any of its roles. docker-compose.yml shows how to run it.
FROM rust:1-trixie AS build
WORKDIR /source
COPY . .
RUN cargo build --locked --release --package airfleet

FROM debian:trixie-slim
# curl is for health checks. PostgreSQL's client is for `airfleet backup`, and must be as new as the database.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl postgresql-client-17 tzdata \
    && rm -r /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --create-home --home-dir /var/lib/airfleet airfleet
COPY --from=build /source/target/release/airfleet /usr/local/bin/
USER airfleet
WORKDIR /var/lib/airfleet
ENV AIRFLEET_DATA_DIR=/var/lib/airfleet
EXPOSE 8080
ENTRYPOINT ["airfleet"]
CMD ["serve"]
