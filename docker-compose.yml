# Three hospitals and an aggregator run deploy/study.toml. See docs/docker.md.
#
# Each member keeps its secrets in its own volume, at /state. What it publishes goes into its own
# outbox, which others mount read-only under /inbox.

x-member: &member
  build:
    context: .
    args:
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
  depends_on:
    aggregator-setup: {condition: service_completed_successfully}
  healthcheck:
    test: [CMD, dphot-party, health]
    interval: 10s
    # Ample for a crowded machine. The first check that passes ends the wait.
    timeout: 1m
    start_period: 5m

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

  south:
    <<: *hospital
    volumes: ["south:/state", "aggregator-outbox:/inbox/aggregator:ro"]
    networks: [south]

  aggregator:
    <<: *connected
    command: dphot run /opt/dphot/deploy/study.toml
    volumes: ["aggregator:/state"]
    networks: [north, central, south]
    depends_on:
      north: {condition: service_healthy}
      central: {condition: service_healthy}
      south: {condition: service_healthy}

networks:
  north: {internal: true}
  central: {internal: true}
  south: {internal: true}

volumes:
  north:
  north-outbox:
  central:
  central-outbox:
  south:
  south-outbox:
  aggregator:
  aggregator-outbox:
