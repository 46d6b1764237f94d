# The packaged build of toml++ refuses keys such as β, so its source is compiled here with them allowed.
configure_file(files/toml.cpp.in toml.cpp COPYONLY)
add_library(pavior_toml STATIC ${CMAKE_CURRENT_BINARY_DIR}/toml.cpp)
target_compile_definitions(pavior_toml PUBLIC TOML_HEADER_ONLY=0 TOML_ENABLE_UNRELEASED_FEATURES=1 TOML_ENABLE_FORMATTERS=0)
target_include_directories(pavior_toml SYSTEM PUBLIC
                           $<TARGET_PROPERTY:tomlplusplus::tomlplusplus,INTERFACE_INCLUDE_DIRECTORIES>)
target_compile_options(pavior_toml PRIVATE -O1)

file(GLOB files CONFIGURE_DEPENDS files/*.cpp)
add_library(pavior_files STATIC ${files})
target_link_libraries(pavior_files PUBLIC pavior_proto pavior_toml
                      PRIVATE nlohmann_json::nlohmann_json PkgConfig::WORKBOOK)
target_compile_options(pavior_files PRIVATE -O1)

file(GLOB report CONFIGURE_DEPENDS report/*.cpp)
add_library(pavior_report STATIC ${report})
target_compile_definitions(pavior_report PUBLIC PAVIOR_VERSION="${PROJECT_VERSION}")
target_link_libraries(pavior_report PUBLIC pavior_files)
target_compile_options(pavior_report PRIVATE -O1)

file(GLOB cli CONFIGURE_DEPENDS cli/*.cpp)
add_library(pavior_cli STATIC ${cli})
target_link_libraries(pavior_cli PUBLIC pavior_report PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
target_compile_options(pavior_cli PRIVATE -O1)
