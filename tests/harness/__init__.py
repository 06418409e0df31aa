"""A GPU for the tests: CuPy runs on a stand-in for the driver, which interprets NVRTC's PTX."""
