# A layer is a folder with a library of its own. It may include only its own headers and those of the layers that it
# uses, directly or through them; the build fails otherwise.

# add_layer(TARGET FOLDER [USES LAYER...] [PUBLIC LIBRARY...] [PRIVATE LIBRARY...]), with FOLDER relative to the root.
function(add_layer target folder)
  cmake_parse_arguments(PARSE_ARGV 2 layer "" "" "USES;PUBLIC;PRIVATE")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${folder}/*.cpp)
  add_library(${target} STATIC ${sources})
  target_link_libraries(${target} PUBLIC pavior_options ${layer_USES} ${layer_PUBLIC} PRIVATE ${layer_PRIVATE})
  guard_layer(${target} ${folder} ${layer_USES})
endfunction()

# The check alone, for a library that is built in its own way. The further arguments are the layers that it uses.
function(guard_layer target folder)
  set(allowed ${folder})
  foreach(used ${ARGN})
    get_target_property(folders ${used} LAYER_FOLDERS)
    list(APPEND allowed ${folders})
  endforeach()
  list(REMOVE_DUPLICATES allowed)
  set_target_properties(${target} PROPERTIES LAYER_FOLDERS "${allowed}")

  set(root ${PROJECT_SOURCE_DIR})
  file(GLOB_RECURSE files CONFIGURE_DEPENDS ${root}/${folder}/*.cpp ${root}/${folder}/*.h ${root}/${folder}/*.cu)
  list(JOIN allowed "|" pattern)
  add_custom_command(
    OUTPUT ${target}.checked
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${root}/${folder} -DALLOWED=${pattern} -P ${root}/cmake/CheckLayer.cmake
    COMMAND ${CMAKE_COMMAND} -E touch ${target}.checked
    DEPENDS ${files}
    COMMENT "Checking what ${folder}/ includes"
    VERBATIM)
  target_sources(${target} PRIVATE ${target}.checked)
endfunction()
