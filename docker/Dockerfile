# Build from the repository's root: docker build -f docker/Dockerfile -t roadfix .

# Debian withdraws a package's version when it mends it, so pinned ones would soon stop the build.
# hadolint global ignore=DL3008

FROM python:3.11-slim-bookworm AS build
RUN apt-get update \
    && apt-get install --yes --no-install-recommends gcc libc6-dev
WORKDIR /src
COPY . .
# The install would carry on in pure Python if compiling failed, so the last step checks.
RUN python -m venv /opt/roadfix \
    && /opt/roadfix/bin/pip install --no-cache-dir ".[cluster]" \
    && /opt/roadfix/bin/roadfix --version > version \
    && grep compiled version

# osmium's wheel needs the system's libexpat.
FROM python:3.11-slim-bookworm
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 libsqlite3-mod-spatialite \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --create-home --home-dir /data roadfix
COPY --from=build /opt/roadfix /opt/roadfix
COPY docker/check_health.py /opt/roadfix/check_health.py
ENV PATH=/opt/roadfix/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
EXPOSE 8000
HEALTHCHECK --interval=15s --start-period=30s CMD ["python", "/opt/roadfix/check_health.py", "8000"]
ENTRYPOINT ["roadfix"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
