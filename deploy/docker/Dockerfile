# From the repository's root: docker build -f deploy/docker/Dockerfile -t profust .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/profust \
    && /opt/profust/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[fleet]"

FROM python:3.11-slim
COPY --from=build /opt/profust /opt/profust
RUN useradd --system --uid 10001 profust && install -d -o profust /var/lib/profust
# The compile cache is for one kind of processor, so it lives in the volume and not in the image.
ENV PATH=/opt/profust/bin:$PATH NUMBA_CACHE_DIR=/var/lib/profust/cache
USER profust
VOLUME /var/lib/profust
ENTRYPOINT ["profust"]
CMD ["--help"]
