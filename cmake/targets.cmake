# vkreel_add_sources(TARGET FOLDER... [EXCEPT FILE...] [HEADERS HEADER...]): gives the target every
# source in the folders, so that a new file needs no line in a list.
#
# Most of a build would go on the same headers and templates, again and again. So a target is either
# compiled as one file, or has its usual headers, and any further HEADERS, precompiled.
function(vkreel_add_sources target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "EXCEPT;HEADERS")
  list(TRANSFORM arg_UNPARSED_ARGUMENTS APPEND /*.cpp OUTPUT_VARIABLE patterns)
  set(sources "")
  if(patterns)
    file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${patterns})
  endif()
  list(REMOVE_ITEM sources ${arg_EXCEPT})
  target_sources(${target} PRIVATE ${sources})
  if(VKREEL_UNITY)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  else()
    target_precompile_headers(${target} PRIVATE
      <algorithm> <chrono> <deque> <filesystem> <functional> <map> <mutex> <set> <thread>
      <unordered_map> ${arg_HEADERS})
  endif()
endfunction()

set(VKREEL_TRACE_HEADERS <generated/api_args.h> <generated/trace_generated.h>)
set(VKREEL_JSON_HEADERS ${VKREEL_TRACE_HEADERS} <nlohmann/json.hpp>)
