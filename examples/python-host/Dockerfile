# From the repository's root: docker build --tag tawa-python-host:0.1.0 --file examples/python-host/Dockerfile .

FROM debian:bookworm-slim
RUN apt-get update \
 && apt-get install --yes --no-install-recommends python3-grpcio python3-grpc-tools python3-pkg-resources \
 && rm -rf /var/lib/apt/lists/*
COPY proto/tawa/v1 /opt/tawa/proto/tawa/v1
COPY examples/python-host/host.py /opt/tawa/examples/python-host/
USER 1000:1000
ENTRYPOINT ["/usr/bin/python3", "/opt/tawa/examples/python-host/host.py"]
