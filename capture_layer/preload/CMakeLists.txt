add_library(vkreel_preload MODULE hooks.cpp loader_settings.cpp)
target_link_libraries(vkreel_preload PRIVATE nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
target_compile_definitions(vkreel_preload PRIVATE VKREEL_PRELOADED_ROOT="${VKREEL_PRELOADED_ROOT}")

# It is loaded into every process of the program, sanitized or not.
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_compile_options(vkreel_preload PRIVATE -Os -fno-sanitize=all)
target_link_options(vkreel_preload PRIVATE -fno-sanitize=all -static-libstdc++ -static-libgcc
                    LINKER:--no-undefined,--gc-sections LINKER:--version-script=${exports})
set_target_properties(vkreel_preload PROPERTIES LINK_DEPENDS ${exports})
install(TARGETS vkreel_preload LIBRARY DESTINATION lib)

# One entry of LD_PRELOAD must serve 64-bit and 32-bit processes, so it has $PLATFORM in its path.
function(vkreel_link_preload platform directory)
  set(link lib/vkreel/${platform}/libvkreel_preload.so)
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/lib/vkreel/${platform})
  file(CREATE_LINK ../../../${directory}/libvkreel_preload.so ${PROJECT_BINARY_DIR}/${link} SYMBOLIC)
  install(FILES ${PROJECT_BINARY_DIR}/${link} DESTINATION lib/vkreel/${platform})
endfunction()

if(VKREEL_LAYER_HOST)
  set_target_properties(vkreel_preload PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${VKREEL_LAYER_HOST}/lib32)
elseif(VKREEL_LAYER_32)
  install(FILES ${PROJECT_BINARY_DIR}/lib32/libvkreel_preload.so DESTINATION lib32)
  vkreel_link_preload(i686 lib32)
  # glibc has its own names for some Intel processors.
  foreach(platform x86_64 haswell xeon_phi)
    vkreel_link_preload(${platform} lib)
  endforeach()
endif()
