# The packaged build of toml++ refuses keys such as β, so its source is compiled here with them allowed.
configure_file(job/toml.cpp.in toml.cpp COPYONLY)
add_library(pavior_toml STATIC ${CMAKE_CURRENT_BINARY_DIR}/toml.cpp)
target_compile_definitions(pavior_toml PUBLIC TOML_HEADER_ONLY=0 TOML_ENABLE_UNRELEASED_FEATURES=1 TOML_ENABLE_FORMATTERS=0)
target_include_directories(pavior_toml SYSTEM PUBLIC
                           $<TARGET_PROPERTY:tomlplusplus::tomlplusplus,INTERFACE_INCLUDE_DIRECTORIES>)
target_compile_options(pavior_toml PRIVATE -O1)

add_layer(pavior_tables client/tables USES pavior_common PRIVATE PkgConfig::WORKBOOK)
add_layer(pavior_results client/results USES pavior_tables PRIVATE nlohmann_json::nlohmann_json)
add_layer(pavior_job client/job USES pavior_results PUBLIC pavior_toml)
add_layer(pavior_report client/report USES pavior_job)
add_layer(pavior_import client/import USES pavior_job PRIVATE fmt::fmt PkgConfig::MPFR PkgConfig::WORKBOOK ${YAML_CPP} ${CMAKE_DL_LIBS})
add_layer(pavior_cli client/cli USES pavior_report pavior_import PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json PkgConfig::CRYPTO)

target_compile_definitions(pavior_report PUBLIC PAVIOR_VERSION="${PROJECT_VERSION}")
use_precompiled(pavior_messaging pavior_tables pavior_results pavior_job pavior_report pavior_import pavior_cli)

# libSBML is not linked: see import/sbml/sbml_library.h. Its headers put common words into the global namespace.
target_include_directories(pavior_import SYSTEM PRIVATE ${SBML_INCLUDE})
set_source_files_properties(import/sbml/sbml_file.cpp import/sbml/mathml.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
