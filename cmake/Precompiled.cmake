# Half of a first build would go into parsing the same library headers, so layers share two precompiled sets.

# Layers that compute are optimised fully; those that only pass messages and files compile faster at -O1.
function(add_precompiled set)
  cmake_parse_arguments(PARSE_ARGV 1 set "" "" "HEADERS;LIBRARIES;OPTIONS")
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/precompiled.cpp CONTENT "")
  add_library(${set} STATIC ${PROJECT_BINARY_DIR}/precompiled.cpp)
  target_link_libraries(${set} PUBLIC pavior_options fmt::fmt PkgConfig::GRPC ${set_LIBRARIES})
  target_compile_options(${set} PRIVATE ${set_OPTIONS})
  target_precompile_headers(${set} PRIVATE <algorithm> <chrono> <cmath> <functional> <map> <memory> <mutex> <numeric>
                            <optional> <set> <span> <string> <thread> <unordered_map> <vector> <fmt/format.h> ${set_HEADERS})
endfunction()

add_precompiled(pavior_computing HEADERS <gmpxx.h>)
add_precompiled(pavior_messaging HEADERS <filesystem> <fstream> <grpcpp/grpcpp.h> <pavior/v1/pavior.grpc.pb.h>
                LIBRARIES pavior_proto OPTIONS -O1)

# use_precompiled(SET LAYER...)
function(use_precompiled set)
  get_target_property(options ${set} COMPILE_OPTIONS)
  foreach(layer ${ARGN})
    target_link_libraries(${layer} PRIVATE ${set})
    if(options)
      target_compile_options(${layer} PRIVATE ${options})
    endif()
    target_precompile_headers(${layer} REUSE_FROM ${set})
  endforeach()
endfunction()
