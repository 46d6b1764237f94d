# Enables CUDA if a toolkit is present that can compile the kernels. Otherwise it says why not, and leaves
# CMAKE_CUDA_COMPILER empty.

# Sets `complaint` to what nvcc says of a small file that needs C++20, CUB and the project's arithmetic.
function(probe_cuda nvcc complaint)
  set(probe ${CMAKE_BINARY_DIR}/CMakeFiles/cuda_probe.cu)
  file(WRITE ${probe} "#include <cub/version.cuh>\n#include <span>\n#include \"kernels/arithmetic/cuda.h\"\n"
                      "__global__ void probe(pavior::Cuda* x) { x[0] = x[1] * x[2]; }\n")
  if(CMAKE_CUDA_HOST_COMPILER)
    set(host -ccbin ${CMAKE_CUDA_HOST_COMPILER})
  elseif(DEFINED ENV{CUDAHOSTCXX})
    set(host -ccbin $ENV{CUDAHOSTCXX})
  endif()
  execute_process(COMMAND ${nvcc} ${host} -std=c++20 -I${CMAKE_CURRENT_FUNCTION_LIST_DIR}/.. -c ${probe} -o ${probe}.o
                  RESULT_VARIABLE status OUTPUT_VARIABLE output ERROR_VARIABLE output)
  if(status EQUAL 0)
    set(${complaint} "" PARENT_SCOPE)
  else()
    string(SUBSTRING "${output}" 0 400 output)
    set(${complaint} "status ${status}: ${output}" PARENT_SCOPE)
  endif()
endfunction()

if(NOT PAVIOR_CUDA)
  set(nvcc "")
elseif(CMAKE_CUDA_COMPILER)
  set(nvcc ${CMAKE_CUDA_COMPILER})
elseif(DEFINED ENV{CUDACXX})
  set(nvcc $ENV{CUDACXX})
else()
  find_program(nvcc nvcc HINTS ENV CUDA_PATH PATH_SUFFIXES bin NO_CACHE)
endif()

if(nvcc)
  probe_cuda(${nvcc} complaint)
  if(complaint)
    message(WARNING "Building for the CPU only: ${nvcc} cannot compile pavior, which needs CUDA 12 or later and a host "
                    "compiler that it supports. Debian 12's own toolkit is 11.8. Name another with "
                    "-DCMAKE_CUDA_COMPILER=, or silence this with -DPAVIOR_CUDA=OFF.\n ${complaint}")
    set(nvcc "")
  endif()
elseif(PAVIOR_CUDA)
  message(STATUS "Building for the CPU only: there is no nvcc on the PATH")
endif()

if(nvcc)
  set(CMAKE_CUDA_COMPILER ${nvcc})
  # Machine code runs on later minor versions, so these cover 7.5 to 9.0. The driver compiles the PTX of 9.0 for later
  # devices. "native" builds only for the cards that are present.
  if(NOT DEFINED ENV{CUDAARCHS})
    set(CMAKE_CUDA_ARCHITECTURES "75-real;80-real;90" CACHE STRING "CUDA architectures")
  endif()
  enable_language(CUDA)
  set(CMAKE_CUDA_STANDARD 20)
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)  # CMake 3.25.1 does not know it
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
else()
  set(CMAKE_CUDA_COMPILER "")
endif()
