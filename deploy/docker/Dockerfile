# From the repository's root: docker build -f deploy/docker/Dockerfile -t profust .
# Only the full image has a C compiler.
FROM python:3.11 AS build
ENV PROFUST_REQUIRE_COMPILED=1
COPY . /source
RUN python -m venv /opt/profust \
    && /opt/profust/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[fleet]"

FROM python:3.11-slim
COPY --from=build /opt/profust /opt/profust
RUN useradd --system --uid 10001 profust && install -d -o profust /var/lib/profust
ENV PATH=/opt/profust/bin:$PATH
USER profust
VOLUME /var/lib/profust
ENTRYPOINT ["profust"]
CMD ["--help"]
