# One image for every Airflow component and for `cpdflow watch`. Build from the repository's root.
FROM python:3.11-slim

RUN pip install --no-cache-dir uv
COPY pyproject.toml constraints.txt README.md LICENSE /source/
COPY cpdflow /source/cpdflow
RUN uv pip install --system --no-cache --compile-bytecode --constraint /source/constraints.txt \
    "/source[all]" \
    apache-airflow-providers-celery apache-airflow-providers-postgres apache-airflow-providers-redis

# The owner of the fleet's folder, to which the workers write the report.
ARG USER_ID=50000
RUN useradd --non-unique --uid "$USER_ID" --create-home airflow \
    && mkdir -p /opt/airflow/logs /var/lib/cpdflow /var/cache/numba \
    && chown -R airflow /opt/airflow /var/lib/cpdflow /var/cache/numba
COPY dags /opt/airflow/dags

# Machines run in parallel as tasks, so each task keeps to one thread.
ENV AIRFLOW_HOME=/opt/airflow \
    NUMBA_CACHE_DIR=/var/cache/numba \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1
USER airflow
WORKDIR /opt/airflow
# For the processor that builds the image. On another kind, each container compiles once more.
RUN cpdflow compile
CMD ["airflow", "version"]
