"""The CUDA back end. Only `cupy_device` touches CuPy, and only `telemetry` NVML."""
