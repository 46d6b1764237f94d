# The scalar kernels use FMA, and Cpu::available refuses a processor without it.
set(PAVIOR_FLAGS_scalar -mfma -mpopcnt)
set(PAVIOR_FLAGS_avx2 -mavx2 -mfma -mpopcnt)
set(PAVIOR_FLAGS_avx512 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma -mpopcnt)
set(PAVIOR_ISA_scalar "ScalarIsa<1>")
set(PAVIOR_ISA_avx2 Avx2Isa)
set(PAVIOR_ISA_avx512 Avx512Isa)

# GCC otherwise copies structures of lanes 16 bytes at a time, and a load of a whole lane then waits for the parts.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-mmove-max=256 HAS_MOVE_MAX)
set(PAVIOR_BITS_avx2 256)
set(PAVIOR_BITS_avx512 512)

add_library(pavior_kernels STATIC
  cpu/cpu.cpp cpu/refill.cpp decide/shift_tables.cpp decide/turned_box.cpp decide/verdicts.cpp tape/layout.cpp tape/packed_plan.cpp tape/radau.cpp
  tape/sieve_layout.cpp)
target_link_libraries(pavior_kernels PUBLIC pavior_options)
target_compile_definitions(pavior_kernels PRIVATE PAVIOR_AVX512=$<IF:$<BOOL:${PAVIOR_AVX512}>,true,false>)
guard_layer(pavior_kernels kernels pavior_common)

# With checks on each inlined temporary, these loops take many minutes to compile. Their accesses stay checked.
if(CMAKE_CXX_FLAGS MATCHES "sanitize=address")
  set_source_files_properties(cpu/unrolled.cpp PROPERTIES
                              COMPILE_OPTIONS "-fno-sanitize=undefined;-fno-sanitize-address-use-after-scope")
endif()

foreach(isa scalar avx2 avx512)
  add_library(pavior_isa_${isa} INTERFACE)
  target_compile_definitions(pavior_isa_${isa} INTERFACE
    "PAVIOR_ISA=${PAVIOR_ISA_${isa}}" "PAVIOR_ISA_HEADER=\"kernels/arithmetic/${isa}.h\"")
  # The paver reads lanes as doubles and as masks.
  target_compile_options(pavior_isa_${isa} INTERFACE ${PAVIOR_FLAGS_${isa}} -frounding-math -fno-strict-aliasing)
  if(isa STREQUAL avx512 AND NOT PAVIOR_AVX512)
    continue()
  endif()
  add_library(pavior_kernels_${isa} OBJECT
    cpu/contract.cpp cpu/integrate.cpp cpu/pave.cpp cpu/sieve.cpp cpu/stiff.cpp cpu/unrolled.cpp)
  # Each of these units is large, and they compile best side by side.
  set_target_properties(pavior_kernels_${isa} PROPERTIES UNITY_BUILD OFF)
  target_link_libraries(pavior_kernels_${isa} PRIVATE pavior_options pavior_isa_${isa})
  # Rows are short, so a call of memset or memmove costs more than the loop. And unless a loop of fixed length is
  # unrolled, its sums stay in memory.
  target_compile_options(pavior_kernels_${isa} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-tree-loop-distribute-patterns -fpeel-loops -funswitch-loops>)
  if(HAS_MOVE_MAX AND DEFINED PAVIOR_BITS_${isa})
    target_compile_options(pavior_kernels_${isa} PRIVATE -mmove-max=${PAVIOR_BITS_${isa}} -mstore-max=${PAVIOR_BITS_${isa}})
  endif()
  target_sources(pavior_kernels PRIVATE $<TARGET_OBJECTS:pavior_kernels_${isa}>)
endforeach()

if(CMAKE_CUDA_COMPILER)
  add_library(pavior_cuda STATIC cuda/devices.cu)
  set_target_properties(pavior_cuda PROPERTIES UNITY_BUILD OFF)
  target_include_directories(pavior_cuda PRIVATE ${PROJECT_SOURCE_DIR})
  # The tests read the PTX that --keep leaves, and the benchmark the report of ptxas.
  set(PAVIOR_PTX_DIR ${CMAKE_CURRENT_BINARY_DIR}/ptx CACHE INTERNAL "")
  file(MAKE_DIRECTORY ${PAVIOR_PTX_DIR})
  target_compile_options(pavior_cuda PRIVATE --fmad=false --keep --keep-dir=${PAVIOR_PTX_DIR})
  if(PAVIOR_WERROR)
    target_compile_options(pavior_cuda PRIVATE --Werror=all-warnings)
  endif()
  target_link_libraries(pavior_kernels PUBLIC pavior_cuda)
else()
  target_sources(pavior_kernels PRIVATE cuda/absent.cpp)
endif()
