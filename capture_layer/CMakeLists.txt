add_library(VkLayer_vkreel_capture MODULE)
vkreel_add_sources(VkLayer_vkreel_capture . memory wine HEADERS ${VKREEL_TRACE_HEADERS})
target_sources(VkLayer_vkreel_capture PRIVATE ${VKREEL_GENERATED}/layer_entry_points.cpp)
target_link_libraries(VkLayer_vkreel_capture PRIVATE vkreel_gpu_support)
target_compile_options(VkLayer_vkreel_capture PRIVATE ${VKREEL_PREFETCH_OPTION})

# nodelete: the loader unloads layers with the last instance, but one trace spans the process.
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_link_options(VkLayer_vkreel_capture PRIVATE LINKER:-z,nodelete LINKER:--version-script=${exports})
target_link_options(VkLayer_vkreel_capture PRIVATE LINKER:--wrap=__gxx_personality_v0)  # See thread_termination.cpp.
set_target_properties(VkLayer_vkreel_capture PROPERTIES LINK_DEPENDS ${exports})
if(NOT VKREEL_SANITIZE)
  target_link_options(VkLayer_vkreel_capture PRIVATE -static-libstdc++ -static-libgcc LINKER:--no-undefined)
endif()

file(STRINGS ${PROJECT_SOURCE_DIR}/trace_format/registry/requirements.txt pinned REGEX "^vulkan-object==")
string(REGEX REPLACE ".*==" "" VKREEL_API_VERSION ${pinned})

set(VKREEL_PRELOADED_ROOT ${VKREEL_IMPLICIT_ROOT}/preloaded)
add_subdirectory(preload)
add_dependencies(VkLayer_vkreel_capture vkreel_preload)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS manifest_settings.json.in)
function(vkreel_add_manifests name library_directory bits)
  foreach(directory ${VKREEL_EXPLICIT_LAYERS} ${VKREEL_IMPLICIT_ROOT}/vulkan/implicit_layer.d
          ${VKREEL_PRELOADED_ROOT}/vulkan/implicit_layer.d)
    string(REGEX REPLACE "[^/]+" ".." prefix ${directory})
    set(suffix "")
    file(READ manifest_settings.json.in switches)
    if(directory MATCHES implicit)
      set(suffix _implicit)  # Of two layers with one name, loaders keep the explicit one's place.
      set(switches "\n    \"disable_environment\": {\"VKREEL_DISABLE\": \"1\"},")
    endif()
    if(directory MATCHES preloaded)
      set(suffix _preloaded)  # Steam's container has a copy of the implicit one, in any place.
    endif()
    configure_file(manifest.json.in ${PROJECT_BINARY_DIR}/${directory}/${name}.json @ONLY)
    install(FILES ${PROJECT_BINARY_DIR}/${directory}/${name}.json DESTINATION ${directory})
  endforeach()
endfunction()

math(EXPR own_bits "8 * ${CMAKE_SIZEOF_VOID_P}")
vkreel_add_manifests(VkLayer_vkreel_capture lib ${own_bits})
install(TARGETS VkLayer_vkreel_capture LIBRARY DESTINATION lib)

if(VKREEL_LAYER_HOST)
  set_target_properties(VkLayer_vkreel_capture PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${VKREEL_LAYER_HOST}/lib32)
elseif(VKREEL_LAYER_32)
  include(ExternalProject)
  ExternalProject_Add(layer_32
    SOURCE_DIR ${PROJECT_SOURCE_DIR}
    BINARY_DIR ${PROJECT_BINARY_DIR}/i386
    PREFIX ${CMAKE_CURRENT_BINARY_DIR}/layer_32
    CMAKE_ARGS --log-level=WARNING -DCMAKE_C_FLAGS=-m32 -DCMAKE_CXX_FLAGS=-m32
               -DCMAKE_C_COMPILER=${CMAKE_C_COMPILER} -DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER}
               -DCMAKE_BUILD_TYPE=${CMAKE_BUILD_TYPE} -DVKREEL_LAYER_HOST=${PROJECT_BINARY_DIR}
               -DVKREEL_BUILD_TESTS=${VKREEL_BUILD_TESTS} -DVKREEL_WERROR=${VKREEL_WERROR}
               -DVKREEL_MAIN_BUILD=${PROJECT_BINARY_DIR} -DVKREEL_UNITY=${VKREEL_UNITY}
    DEPENDS vkreel_registry vkreel_schema
    BUILD_ALWAYS ON
    INSTALL_COMMAND "")
  vkreel_add_manifests(VkLayer_vkreel_capture_32 lib32 32)
  install(FILES ${PROJECT_BINARY_DIR}/lib32/libVkLayer_vkreel_capture.so DESTINATION lib32)
endif()
