find_program(VKREEL_GLSLANG glslangValidator REQUIRED)

# Makes "shaders/NAME.inc", the shader's SPIR-V as a list of numbers, available to the target.
function(vkreel_add_shaders target)
  foreach(source ${ARGN})
    cmake_path(GET source FILENAME name)
    set(output ${CMAKE_CURRENT_BINARY_DIR}/${target}.dir/shaders/${name}.inc)
    file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${target}.dir/shaders)
    # The shaders of VK_KHR_ray_tracing_pipeline need SPIR-V 1.4.
    set(version vulkan1.0)
    if(name MATCHES "^khr\\.r")
      set(version vulkan1.2)
    endif()
    add_custom_command(
      OUTPUT ${output}
      COMMAND ${VKREEL_GLSLANG} --quiet --target-env ${version} -x -o ${output}
              ${CMAKE_CURRENT_SOURCE_DIR}/${source}
      DEPENDS ${source}
      VERBATIM)
    target_sources(${target} PRIVATE ${output})
  endforeach()
  target_include_directories(${target} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${target}.dir)
endfunction()
