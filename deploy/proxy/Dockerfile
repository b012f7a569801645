# A hospital's HTTP proxy: Debian's tinyproxy.
ARG BASE_IMAGE=python:3.11-slim
FROM ${BASE_IMAGE}

RUN command -v tinyproxy \
    || { apt-get update -qq \
        && apt-get install -qq --no-install-recommends tinyproxy-bin \
        && rm -rf /var/lib/apt/lists/*; }

COPY start.sh /start.sh
RUN chmod a+r /start.sh
USER 10001:10001
CMD ["sh", "/start.sh"]
