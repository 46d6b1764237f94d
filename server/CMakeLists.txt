file(GLOB model CONFIGURE_DEPENDS model/*.cpp)
add_library(pavior_model STATIC ${model})
target_link_libraries(pavior_model PUBLIC pavior_proto PkgConfig::MPFR)

file(GLOB search CONFIGURE_DEPENDS search/*.cpp)
add_library(pavior_search STATIC ${search})
set_source_files_properties(search/census.cpp PROPERTIES COMPILE_OPTIONS -mpopcnt)
target_link_libraries(pavior_search PUBLIC pavior_kernels fmt::fmt Threads::Threads)

add_library(pavior_log STATIC log.cpp)
target_link_libraries(pavior_log PUBLIC pavior_options PRIVATE spdlog::spdlog nlohmann_json::nlohmann_json)

file(GLOB store CONFIGURE_DEPENDS store/*.cpp)
add_library(pavior_store STATIC ${store})
target_link_libraries(pavior_store PUBLIC pavior_proto PRIVATE PkgConfig::SQLITE)

file(GLOB cluster CONFIGURE_DEPENDS cluster/*.cpp)
add_library(pavior_cluster STATIC ${cluster})
target_link_libraries(pavior_cluster PUBLIC pavior_search pavior_log PRIVATE ${NATS})

file(GLOB service CONFIGURE_DEPENDS service/*.cpp)
add_library(pavior_service STATIC ${service})
target_compile_options(pavior_service PRIVATE -O1)
target_link_libraries(pavior_service PUBLIC pavior_model pavior_store pavior_cluster
                      PRIVATE ${GRPC_REFLECTION} PkgConfig::PROMETHEUS PkgConfig::CRYPTO)
