# find_package(vkreel) gives the program as the target vkreel::vkreel, and this function:
#
#   vkreel_add_tests(SUITE [PREFIX text] [OPTIONS option...] [PROPERTIES name value...])
#
# It makes a CTest test of each case of a folder of traces or a suite file. The cases are listed
# whenever CTest runs, so a new trace needs no new build.
if(CMAKE_VERSION VERSION_LESS 3.19)
  message(FATAL_ERROR "vkreel's CMake package needs CMake 3.19 or newer")
endif()

if(NOT TARGET vkreel::vkreel)
  get_filename_component(_vkreel_program "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
  get_filename_component(_vkreel_program "${_vkreel_program}/../../../bin/vkreel" ABSOLUTE)
  add_executable(vkreel::vkreel IMPORTED GLOBAL)
  set_target_properties(vkreel::vkreel PROPERTIES IMPORTED_LOCATION "${_vkreel_program}")
  unset(_vkreel_program)
endif()

function(vkreel_add_tests suite)
  cmake_parse_arguments(PARSE_ARGV 1 given "" PREFIX "OPTIONS;PROPERTIES")
  if(DEFINED given_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "vkreel_add_tests does not take '${given_UNPARSED_ARGUMENTS}'")
  endif()
  if(NOT DEFINED given_PREFIX)
    set(given_PREFIX "vkreel.")
  endif()
  get_filename_component(suite "${suite}" ABSOLUTE)
  get_target_property(program vkreel::vkreel IMPORTED_LOCATION)
  string(SHA1 id "${suite} ${given_PREFIX}")
  set(script "${CMAKE_CURRENT_BINARY_DIR}/vkreel-tests-${id}.cmake")
  file(WRITE "${script}" "
set(vkreel_program [==[${program}]==])
set(vkreel_suite [==[${suite}]==])
set(vkreel_prefix [==[${given_PREFIX}]==])
set(vkreel_options [==[${given_OPTIONS}]==])
set(vkreel_properties [==[${given_PROPERTIES}]==])
set(vkreel_directory [==[${CMAKE_CURRENT_SOURCE_DIR}]==])
include([==[${CMAKE_CURRENT_FUNCTION_LIST_DIR}/vkreelListTests.cmake]==])
")
  set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES "${script}")
endfunction()
