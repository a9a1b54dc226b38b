FROM python:3.11-slim-bookworm AS build
RUN pip install --no-cache-dir uv==0.13.15
ENV UV_PROJECT_ENVIRONMENT=/opt/dvpp UV_COMPILE_BYTECODE=1 UV_NO_CACHE=1 UV_PYTHON_DOWNLOADS=never
WORKDIR /source
# The dependencies have a layer of their own, which outlasts changes to the code.
COPY pyproject.toml uv.lock ./
RUN uv sync --frozen --no-default-groups --no-install-project
COPY README.md ./
COPY alembic alembic
COPY app app
COPY client client
RUN uv sync --frozen --no-default-groups --no-editable

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /var/lib/dvpp dvpp \
    && install -d -o dvpp -g dvpp -m 700 /var/lib/dvpp /var/cache/dvpp
COPY --from=build /opt/dvpp /opt/dvpp
# Kernels are compiled on first use, since they are particular to the processor that runs them.
ENV PATH=/opt/dvpp/bin:$PATH NUMBA_CACHE_DIR=/var/cache/dvpp DVPP_DATA_DIR=/var/lib/dvpp
USER 10001:10001
WORKDIR /var/lib/dvpp
EXPOSE 8000
CMD ["dvpp", "serve", "--host", "0.0.0.0"]
