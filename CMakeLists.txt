cmake_minimum_required(VERSION 3.25)
project(pavior VERSION 0.1.0 LANGUAGES C CXX)

option(PAVIOR_CUDA "Build the CUDA back end if the toolkit is present" ON)
option(PAVIOR_TESTS "Build the tests" ON)
option(PAVIOR_BENCH "Build the kernel benchmarks" ON)
option(PAVIOR_WERROR "Treat warnings as errors" OFF)

if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  message(FATAL_ERROR "pavior's kernels are written for x86-64")
endif()
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

if(PAVIOR_CUDA)
  include(CheckLanguage)
  check_language(CUDA)
endif()
if(PAVIOR_CUDA AND CMAKE_CUDA_COMPILER)
  # Machine code for the A100, and PTX that the driver compiles for every later device.
  set(CMAKE_CUDA_ARCHITECTURES 80 CACHE STRING "")
  enable_language(CUDA)
  set(CMAKE_CUDA_STANDARD 20)
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)  # CMake 3.25.1 does not know it
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
else()
  set(CMAKE_CUDA_COMPILER "")
endif()

add_library(pavior_options INTERFACE)
target_include_directories(pavior_options INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_options(pavior_options INTERFACE
  $<$<COMPILE_LANGUAGE:CXX>:-ffp-contract=off -Wall -Wextra $<$<BOOL:${PAVIOR_WERROR}>:-Werror>>)

# GCC 12 sees overlaps in the standard library's string concatenation (its bug 105329).
target_compile_options(pavior_options INTERFACE $<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-restrict>)

find_package(PkgConfig REQUIRED)
pkg_check_modules(GRPC REQUIRED IMPORTED_TARGET grpc++ protobuf)
pkg_check_modules(MPFR REQUIRED IMPORTED_TARGET mpfr gmpxx)
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(spdlog REQUIRED)
find_package(Threads REQUIRED)
find_package(tomlplusplus REQUIRED)

add_subdirectory(proto)
add_subdirectory(kernels)
add_subdirectory(server)
add_subdirectory(client)

add_executable(pavior main.cpp)
target_link_libraries(pavior PRIVATE pavior_cli pavior_service)
target_link_options(pavior PRIVATE -Wl,--as-needed)
install(TARGETS pavior)

if(PAVIOR_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(PAVIOR_BENCH)
  add_subdirectory(bench)
endif()
