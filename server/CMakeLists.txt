file(GLOB model CONFIGURE_DEPENDS model/*.cpp)
add_library(pavior_model STATIC ${model})
target_link_libraries(pavior_model PUBLIC pavior_proto PkgConfig::MPFR)

file(GLOB search CONFIGURE_DEPENDS search/*.cpp)
add_library(pavior_search STATIC ${search})
set_source_files_properties(search/census.cpp PROPERTIES COMPILE_OPTIONS -mpopcnt)
target_link_libraries(pavior_search PUBLIC pavior_kernels fmt::fmt Threads::Threads)

file(GLOB service CONFIGURE_DEPENDS service/*.cpp)
add_library(pavior_service STATIC ${service})
target_link_libraries(pavior_service PUBLIC pavior_model pavior_search PRIVATE spdlog::spdlog)
