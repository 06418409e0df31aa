# docker compose -f docker/compose.yaml run --build --rm gpu
name: gpulp

services:
  gpu:
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: gpu
      args:
        CUDA: ${CUDA:-13}
    deploy:
      resources:
        reservations:
          devices:
            - driver: nvidia
              count: 1
              capabilities: [gpu]

  cpu:
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: cpu
