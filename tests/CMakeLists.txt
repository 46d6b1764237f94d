find_package(GTest REQUIRED)
find_package(Python3 3.11 REQUIRED)
include(GoogleTest)

set(PAVIOR_SHARED ${PROJECT_SOURCE_DIR}/../shared CACHE PATH "Published problems and test vectors; optional")

file(GLOB_RECURSE sources CONFIGURE_DEPENDS support/*.cpp kernels/*_test.cpp server/*_test.cpp client/*_test.cpp oracle/*.cpp)
add_executable(pavior_tests ${sources})
target_compile_options(pavior_tests PRIVATE -O1)
target_compile_definitions(pavior_tests PRIVATE PAVIOR_SHARED="${PAVIOR_SHARED}")
target_precompile_headers(pavior_tests PRIVATE <gmock/gmock.h> <gmpxx.h> <fmt/format.h> <pavior/v1/pavior.pb.h>)
target_link_libraries(pavior_tests PRIVATE pavior_cli pavior_service GTest::gmock_main)

set_source_files_properties(kernels/parts_test.cpp kernels/sieve_step_test.cpp PROPERTIES
                            COMPILE_OPTIONS "-mfma;-frounding-math" SKIP_PRECOMPILE_HEADERS ON)

foreach(isa scalar avx2 avx512)
  add_library(pavior_test_${isa} OBJECT kernels/lane_operations.cpp)
  target_link_libraries(pavior_test_${isa} PRIVATE pavior_options pavior_isa_${isa})
  target_link_libraries(pavior_tests PRIVATE pavior_test_${isa})
endforeach()

# The device's launch logic on the host.
add_library(pavior_test_device OBJECT kernels/host_device.cpp)
target_compile_options(pavior_test_device PRIVATE -O1 -frounding-math)
target_link_libraries(pavior_test_device PRIVATE pavior_options)
target_link_libraries(pavior_tests PRIVATE pavior_test_device)

add_executable(pavior_fuzz EXCLUDE_FROM_ALL fuzz/fuzz.cpp)
target_link_libraries(pavior_fuzz PRIVATE pavior_job pavior_model)
target_link_options(pavior_fuzz PRIVATE -fsanitize=fuzzer)

gtest_discover_tests(pavior_tests DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 600)

function(add_script_test name)
  add_test(NAME ${name} COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/program/${name}.py ${ARGN})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 900
                       ENVIRONMENT "PAVIOR=$<TARGET_FILE:pavior>;PAVIOR_SHARED=${PAVIOR_SHARED}")
endfunction()

foreach(name command_line anytime tables answers stiff import residuals noise report python install service cluster faults deploy stock_client promises)
  add_script_test(${name}_test)
endforeach()
if(CMAKE_CUDA_COMPILER)
  add_executable(pavior_ptx_on_host kernels/ptx_on_host.cpp)
  target_link_libraries(pavior_ptx_on_host PRIVATE pavior_selftest pavior_test_device ${CMAKE_DL_LIBS})
  add_script_test(ptx_test ${PAVIOR_PTX_DIR} $<TARGET_FILE:pavior_ptx_on_host>)
else()
  add_script_test(ptx_test)
endif()
# The longest start first, so that no core waits at the end.
set_tests_properties(ptx_test install_test cluster_test command_line_test import_test PROPERTIES COST 100)
add_script_test(fast_math_test ${CMAKE_CXX_COMPILER})
add_script_test(symbols_test $<TARGET_FILE:pavior_kernels>)
