cmake_minimum_required(VERSION 3.18...3.31)
project(gpulp LANGUAGES CXX)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC)
  message(FATAL_ERROR "gpulp needs GCC or Clang: its proofs rely on -frounding-math")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module NumPy)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

# These follow the user's CXXFLAGS and so overrule them. Link-time optimisation could move
# arithmetic across a change of the rounding mode.
set(RIGOUR -fno-fast-math -frounding-math -ffp-contract=off -fno-math-errno -fno-lto)

nanobind_add_module(_native NOMINSIZE
  kernels/cpu/module.cpp kernels/cpu/batch_bindings.cpp kernels/cpu/graph_bindings.cpp
  kernels/cpu/reader_bindings.cpp kernels/cpu/dispatch.cpp kernels/cpu/thread_pool.cpp
  kernels/proof/environment.cpp)
target_include_directories(_native PRIVATE kernels ${Python_NumPy_INCLUDE_DIRS})
target_compile_options(_native PRIVATE ${RIGOUR})
target_link_libraries(_native PRIVATE Threads::Threads)

# One source, compiled once for each instruction set.
function(add_path name)
  add_library(${name} OBJECT kernels/cpu/path.cpp)
  target_include_directories(${name} PRIVATE kernels)
  target_compile_definitions(${name} PRIVATE GPULP_PATH=${name})
  target_compile_options(${name} PRIVATE -O3 ${RIGOUR} ${ARGN})
  target_sources(_native PRIVATE $<TARGET_OBJECTS:${name}>)
endfunction()

add_path(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  add_path(avx2 -mavx2 -mfma)
  add_path(avx512 -mavx512f -mavx512dq -mavx512vl -mfma)
  target_compile_definitions(_native PRIVATE GPULP_X86_PATHS)
endif()

install(TARGETS _native LIBRARY DESTINATION gpulp)
# The CUDA back end compiles these at run time, and finds them beside the extension.
install(DIRECTORY kernels DESTINATION gpulp PATTERN cpu EXCLUDE PATTERN nonlinear EXCLUDE
  PATTERN sparse EXCLUDE)
