find_program(VKREEL_GLSLANG glslangValidator REQUIRED)

# Makes "shaders/NAME.inc", the shader's SPIR-V as a list of numbers, available to the target. Any
# further arguments go to glslang.
function(vkreel_add_shader target name source)
  set(directory ${CMAKE_CURRENT_BINARY_DIR}/${target}.dir)
  file(MAKE_DIRECTORY ${directory}/shaders)
  add_custom_command(
    OUTPUT ${directory}/shaders/${name}.inc
    COMMAND ${VKREEL_GLSLANG} --quiet -V ${ARGN} -x -o ${directory}/shaders/${name}.inc
            ${CMAKE_CURRENT_SOURCE_DIR}/${source}
    DEPENDS ${source}
    VERBATIM)
  target_sources(${target} PRIVATE ${directory}/shaders/${name}.inc)
  target_include_directories(${target} PRIVATE ${directory})
endfunction()

# Each is named after its file.
function(vkreel_add_shaders target)
  foreach(source ${ARGN})
    cmake_path(GET source FILENAME name)
    # The shaders of VK_KHR_ray_tracing_pipeline need SPIR-V 1.4.
    set(version vulkan1.0)
    if(name MATCHES "^khr\\.r")
      set(version vulkan1.2)
    endif()
    vkreel_add_shader(${target} ${name} ${source} --target-env ${version})
  endforeach()
endfunction()
