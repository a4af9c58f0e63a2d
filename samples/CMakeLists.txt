# By their versioned names too, as a 32-bit build has only those.
find_library(VKREEL_VULKAN_LOADER NAMES vulkan libvulkan.so.1 REQUIRED)
find_library(VKREEL_XCB NAMES xcb libxcb.so.1 REQUIRED)

add_library(sample_support STATIC support/addresses.cpp support/destroy_sample.cpp
            support/gpu.cpp support/nv.cpp)
target_link_libraries(sample_support PUBLIC vkreel_vulkan_headers ${VKREEL_VULKAN_LOADER})
# Debug information and whole stacks, so that findings name their lines.
target_compile_options(sample_support PUBLIC -g -O1 -Wno-missing-field-initializers)

add_executable(sample-breakout breakout.cpp support/canvas.cpp support/window.cpp)
target_link_libraries(sample-breakout PRIVATE sample_support ${VKREEL_XCB})
vkreel_add_shaders(sample-breakout shaders/sprite.frag shaders/sprite.vert)

add_executable(sample-compute compute.cpp)
target_link_libraries(sample-compute PRIVATE sample_support)
vkreel_add_shaders(sample-compute shaders/collatz.comp)

if(VKREEL_LAYER_HOST)
  return()
endif()

add_executable(sample-pointers pointers.cpp)
target_link_libraries(sample-pointers PRIVATE sample_support)
vkreel_add_shaders(sample-pointers shaders/walk.comp)

add_library(sample_tensors STATIC support/graph.cpp support/tensors.cpp)
target_link_libraries(sample_tensors PUBLIC sample_support)

add_executable(sample-graph graph.cpp)
target_link_libraries(sample-graph PRIVATE sample_tensors)

add_custom_target(destroy_samples)
foreach(object acceleration_structure commands_layout graph_session image tensor)
  string(REPLACE _ - target sample-destroy-${object})
  add_executable(${target} destroy/${object}.cpp)
  target_link_libraries(${target} PRIVATE sample_support)
  add_dependencies(destroy_samples ${target})
endforeach()
vkreel_add_shaders(sample-destroy-commands-layout shaders/empty.comp)
vkreel_add_shaders(sample-destroy-image shaders/texel.comp)
target_link_libraries(sample-destroy-tensor PRIVATE sample_tensors)
vkreel_add_shaders(sample-destroy-tensor shaders/empty.comp)
