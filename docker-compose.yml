# Three hospitals and an aggregator run deploy/study.toml. See docs/docker.md.
#
# Each member keeps its secrets in its own volume, at /state. What it publishes goes into its own
# outbox, which others mount read-only under /inbox.
#
# north listens. central and south dial out, from networks that the analyst cannot reach:
#
#   north ◀──────────────────────────────────── aggregator, on relay's network stack
#   central ──▶ central-gateway ──▶ (outside) ──▶ relay
#   south ────▶ south-proxy ──────▶ (outside) ──▶ relay

x-member: &member
  build:
    context: .
    args: &base
      BASE_IMAGE: ${DPHOT_BASE_IMAGE:-python:3.11-slim}
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-setup: &setup
  <<: *member
  network_mode: none

x-connected: &connected
  <<: *member
  # Older engines pass unknown names on to the host's resolver, even from an internal network.
  dns: [127.0.0.1]

x-hospital: &hospital
  <<: *connected
  command: python /opt/dphot/deploy/start.py serve-site
  depends_on: &federated
    aggregator-setup: {condition: service_completed_successfully}
  healthcheck:
    test: [CMD, dphot-party, health]
    interval: 10s
    # Ample for a crowded machine. The first check that passes ends the wait.
    timeout: 1m
    start_period: 5m

x-proxy-password: &proxy-password
  DPHOT_PROXY_PASSWORD: ${DPHOT_PROXY_PASSWORD:-only-a-demo}

services:
  north-setup:
    <<: *setup
    command: python /opt/dphot/deploy/start.py make-site north
    volumes: ["north:/state", "north-outbox:/outbox"]

  central-setup:
    <<: *setup
    command: python /opt/dphot/deploy/start.py make-site central
    volumes: ["central:/state", "central-outbox:/outbox"]

  south-setup:
    <<: *setup
    command: python /opt/dphot/deploy/start.py make-site south
    volumes: ["south:/state", "south-outbox:/outbox"]

  aggregator-setup:
    <<: *setup
    command: python /opt/dphot/deploy/start.py make-federation
    volumes:
      - aggregator:/state
      - aggregator-outbox:/outbox
      - north-outbox:/inbox/north:ro
      - central-outbox:/inbox/central:ro
      - south-outbox:/inbox/south:ro
    depends_on:
      north-setup: {condition: service_completed_successfully}
      central-setup: {condition: service_completed_successfully}
      south-setup: {condition: service_completed_successfully}

  north:
    <<: *hospital
    volumes: ["north:/state", "aggregator-outbox:/inbox/aggregator:ro"]
    networks: [north]

  central:
    <<: *hospital
    volumes: ["central:/state", "aggregator-outbox:/inbox/aggregator:ro"]
    networks: [central]
    depends_on:
      central-gateway: {condition: service_started}
      relay: {condition: service_started}

  central-gateway:
    <<: *connected
    command: python /opt/dphot/deploy/gateway.py relay 7443
    networks:
      central: {aliases: [analyst.test]}
      outside: {}

  south:
    <<: *hospital
    volumes: ["south:/state", "aggregator-outbox:/inbox/aggregator:ro"]
    environment: *proxy-password
    networks: [south]
    depends_on:
      south-proxy: {condition: service_started}
      relay: {condition: service_started}

  south-proxy:
    <<: *connected
    build: {context: deploy/proxy, args: *base}
    environment: *proxy-password
    networks: [south, outside]

  relay:
    <<: *connected
    command: dphot serve --listen 0.0.0.0:7443
    volumes: ["aggregator:/state"]
    networks:
      north: {}
      outside: {aliases: [analyst.test]}
    depends_on: *federated

  aggregator:
    <<: *member
    command: dphot run /opt/dphot/deploy/study.toml
    volumes: ["aggregator:/state"]
    # Commands reach `dphot serve` on loopback, so the two are one machine.
    network_mode: service:relay
    depends_on:
      north: {condition: service_healthy}
      central: {condition: service_healthy}
      south: {condition: service_healthy}

networks:
  north: {internal: true}
  central: {internal: true}
  south: {internal: true}
  outside: {internal: true}

volumes:
  north:
  north-outbox:
  central:
  central-outbox:
  south:
  south-outbox:
  aggregator:
  aggregator-outbox:
