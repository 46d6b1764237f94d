find_program(PROTOC protoc REQUIRED)
find_program(GRPC_PLUGIN grpc_cpp_plugin REQUIRED)

set(generated ${PROJECT_BINARY_DIR}/generated)
set(stem ${generated}/pavior/v1/pavior)
file(MAKE_DIRECTORY ${generated})
add_custom_command(
  OUTPUT ${stem}.pb.h ${stem}.pb.cc ${stem}.grpc.pb.h ${stem}.grpc.pb.cc
  COMMAND ${PROTOC} -I ${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=${generated} --grpc_out=${generated}
          --plugin=protoc-gen-grpc=${GRPC_PLUGIN} pavior/v1/pavior.proto
  DEPENDS pavior/v1/pavior.proto)

add_library(pavior_proto STATIC ${stem}.pb.cc ${stem}.grpc.pb.cc)
target_include_directories(pavior_proto SYSTEM PUBLIC ${generated})
set_target_properties(pavior_proto PROPERTIES UNITY_BUILD OFF)
target_compile_options(pavior_proto PRIVATE -O1)
target_link_libraries(pavior_proto PUBLIC PkgConfig::GRPC)
