file(GLOB files CONFIGURE_DEPENDS files/*.cpp)
add_library(pavior_files STATIC ${files})
target_link_libraries(pavior_files PUBLIC pavior_proto tomlplusplus::tomlplusplus PRIVATE nlohmann_json::nlohmann_json)

file(GLOB cli CONFIGURE_DEPENDS cli/*.cpp)
add_library(pavior_cli STATIC ${cli})
target_compile_definitions(pavior_cli PRIVATE PAVIOR_VERSION="${PROJECT_VERSION}")
target_link_libraries(pavior_cli PUBLIC pavior_files PRIVATE CLI11::CLI11)
target_compile_options(pavior_cli PRIVATE -O1)
