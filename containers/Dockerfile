# From the repository's root: docker build -f containers/Dockerfile -t ride-bids .
# Any base will do that has bash, and python3 of 3.11 or later with venv.
ARG BASE_IMAGE=python:3.11-slim
# hadolint ignore=DL3006
FROM ${BASE_IMAGE}

LABEL org.opencontainers.image.title="ride-bids" \
      org.opencontainers.image.description="Residue iteration decomposition (RIDE) of EEG, as a BIDS app" \
      org.opencontainers.image.licenses="BSD-3-Clause"

# Snakemake runs a rule's script with the image's `python`.
ENV PATH=/opt/ride-bids/bin:$PATH

COPY requirements/runtime.txt /opt/source/
RUN python3 -m venv /opt/ride-bids \
    && pip install --no-cache-dir --no-deps --requirement /opt/source/runtime.txt

COPY pyproject.toml README.md LICENSE Snakefile /opt/source/
COPY config /opt/source/config
COPY docs /opt/source/docs
COPY benchmarks/RESULTS.md /opt/source/benchmarks/
COPY workflow /opt/source/workflow
COPY ride_core /opt/source/ride_core
# The kernel is compiled for every processor of this architecture, not for the one that builds the image.
RUN pip install --no-cache-dir --no-deps --no-build-isolation /opt/source \
    && rm -r /opt/source \
    && python -m ride_core.decomposition.precompile \
    && chmod -R a+rX /opt/ride-bids/lib/python*/site-packages/ride_core

ENTRYPOINT ["ride-bids"]
CMD ["--help"]
