# From the project's root:
#   docker build -f deploy/Dockerfile -t pavior:cpu .
#   docker build -f deploy/Dockerfile -t pavior:cuda --build-arg TOOLKIT=IMAGE .
# where IMAGE is Debian 12 with the CUDA toolkit. The program links CUDA statically, and needs only the host's driver.
ARG TOOLKIT=debian:12

FROM ${TOOLKIT} AS build
COPY . /src
RUN /src/scripts/build -DPAVIOR_CUDA=ON -DPAVIOR_AVX512=ON \
    -DPAVIOR_TESTS=OFF -DPAVIOR_BENCH=OFF && /src/scripts/runtime-packages /src/build/pavior > /packages

FROM debian:12-slim
COPY --from=build /packages /packages
RUN apt-get update -qq && xargs -a /packages apt-get install -y -qq --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* /packages && install -d -o 10001 -g 10001 /state
COPY --from=build /src/build/pavior /usr/local/bin/
ENV NVIDIA_DRIVER_CAPABILITIES=compute
USER 10001:10001
ENTRYPOINT ["pavior"]
