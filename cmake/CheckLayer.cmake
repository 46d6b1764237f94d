# Fails if a file under FOLDER includes a header of the project from outside the folders in ALLOWED, which "|" separates.
file(GLOB_RECURSE files ${FOLDER}/*.cpp ${FOLDER}/*.h ${FOLDER}/*.cu)
foreach(file ${files})
  file(STRINGS ${file} includes REGEX "^#include \"(client|common|kernels|server)/")
  list(FILTER includes EXCLUDE REGEX "\"(${ALLOWED})/")
  if(includes)
    message(FATAL_ERROR "${file}: ${includes} goes against the layers; this folder may use ${ALLOWED}")
  endif()
endforeach()
