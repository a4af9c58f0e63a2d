set(VKREEL_REGISTRY_DIR "" CACHE PATH
    "share/vulkan/registry of an installed Vulkan-Headers, in place of the pinned download")
set(VKREEL_VENV ${PROJECT_BINARY_DIR}/venv CACHE PATH "Where the pinned registry is installed")

find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)
set(requirements ${CMAKE_CURRENT_SOURCE_DIR}/requirements.txt)

if(VKREEL_REGISTRY_DIR)
  set(python ${Python3_EXECUTABLE})
  set(registry_option --registry ${VKREEL_REGISTRY_DIR})
else()
  set(python ${VKREEL_VENV}/bin/python)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${requirements})
  execute_process(COMMAND ${CMAKE_COMMAND} -E compare_files ${requirements} ${VKREEL_VENV}/installed.txt
                  RESULT_VARIABLE outdated ERROR_QUIET)
  if(outdated)
    message(STATUS "Installing the pinned Vulkan registry into ${VKREEL_VENV}")
    execute_process(COMMAND ${Python3_EXECUTABLE} -m venv ${VKREEL_VENV} RESULT_VARIABLE failed)
    if(NOT failed)
      execute_process(COMMAND ${python} -m pip install --quiet --disable-pip-version-check -r ${requirements}
                      RESULT_VARIABLE failed)
    endif()
    if(failed)
      message(FATAL_ERROR "Could not install the Vulkan registry from PyPI. That needs python3-venv and "
                          "a network; without them, set VKREEL_REGISTRY_DIR.")
    endif()
    file(COPY_FILE ${requirements} ${VKREEL_VENV}/installed.txt)
  endif()
endif()

# These three are not in the registry. Left where they are, they would include their old neighbours.
find_path(VKREEL_SYSTEM_VULKAN vulkan/vk_layer.h HINTS ${VKREEL_REGISTRY_DIR}/../../../include REQUIRED)
foreach(header vk_layer.h vk_platform.h vulkan.h)
  configure_file(${VKREEL_SYSTEM_VULKAN}/vulkan/${header} ${VKREEL_INCLUDE}/vulkan/${header} COPYONLY)
endforeach()

# The registry names SPIR-V's capabilities, and this numbers them.
find_file(VKREEL_SPIRV_GRAMMAR spirv/unified1/spirv.core.grammar.json REQUIRED)

set(outputs api_args.h api_availability.cpp api_flat.h api_ids.h api_invokers.cpp api_tables.cpp
            codec_rules.h layer_entry_points.cpp lifetime_vuids.cpp)
list(TRANSFORM outputs PREPEND ${VKREEL_GENERATED}/)
file(GLOB scripts CONFIGURE_DEPENDS *.py)
add_custom_command(
  OUTPUT ${outputs} ${VKREEL_INCLUDE}/vulkan/vulkan_core.h
  COMMAND ${python} -B ${CMAKE_CURRENT_SOURCE_DIR}/generate.py ${VKREEL_INCLUDE} ${VKREEL_SPIRV_GRAMMAR}
          ${registry_option}
  DEPENDS ${scripts} ${requirements}
  COMMENT "Generating the Vulkan headers and API tables"
  VERBATIM)
add_custom_target(vkreel_registry DEPENDS ${outputs})

find_program(VKREEL_FLATC flatc REQUIRED)
set(schema ${PROJECT_SOURCE_DIR}/trace_format/schema/trace.fbs)
add_custom_command(
  OUTPUT ${VKREEL_GENERATED}/trace_generated.h
  COMMAND ${VKREEL_FLATC} --cpp --scoped-enums --cpp-std c++17 -o ${VKREEL_GENERATED} ${schema}
  DEPENDS ${schema}
  VERBATIM)
add_custom_target(vkreel_schema DEPENDS ${VKREEL_GENERATED}/trace_generated.h)
add_dependencies(vkreel_vulkan_headers vkreel_registry vkreel_schema)
