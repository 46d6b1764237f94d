add_layer(pavior_log server/log PRIVATE spdlog::spdlog nlohmann_json::nlohmann_json PkgConfig::GRPC)
add_layer(pavior_model server/model USES pavior_common pavior_kernels PUBLIC PkgConfig::MPFR)
add_layer(pavior_engine server/engine USES pavior_kernels PUBLIC Threads::Threads)
add_layer(pavior_paving server/paving USES pavior_common pavior_engine)
add_layer(pavior_search server/search USES pavior_model pavior_paving)
add_layer(pavior_analysis server/analysis USES pavior_search)
add_layer(pavior_store server/store USES pavior_common PRIVATE PkgConfig::SQLITE)
add_layer(pavior_selftest server/selftest USES pavior_search)
add_layer(pavior_cluster server/cluster USES pavior_selftest pavior_log PRIVATE ${NATS} nlohmann_json::nlohmann_json)
add_layer(pavior_service server/service USES pavior_analysis pavior_store pavior_cluster
          PRIVATE ${GRPC_REFLECTION} PkgConfig::PROMETHEUS PkgConfig::CRYPTO)

set_source_files_properties(paving/census.cpp PROPERTIES COMPILE_OPTIONS -mpopcnt SKIP_PRECOMPILE_HEADERS ON)
use_precompiled(pavior_computing pavior_model pavior_engine pavior_paving pavior_search pavior_analysis pavior_cluster
                pavior_selftest)
use_precompiled(pavior_messaging pavior_store pavior_service)
# These spend their time in GMP and the allocator, or hardly any, and compile a third faster so.
foreach(layer pavior_model pavior_cluster pavior_selftest pavior_log)
  target_compile_options(${layer} PRIVATE -O1)
endforeach()
