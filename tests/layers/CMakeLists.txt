foreach(manifest demanding disguise mock_driver next_driver test_layer validation)
  configure_file(${manifest}.json.in ../${manifest}.json @ONLY)
endforeach()

add_library(VkLayer_vkreel_test MODULE
  fickle/generating.cpp
  fickle/memory.cpp
  fickle/rays.cpp
  test_layer.cpp)
vkreel_share_headers(VkLayer_vkreel_test)
add_library(VkLayer_vkreel_disguise MODULE
  disguise/host_access.cpp
  disguise/layer.cpp
  disguise/linear_image.cpp
  disguise/look.cpp
  disguise/memory.cpp
  disguise/pages.cpp
  disguise/properties.cpp
  disguise/queues.cpp
  disguise/requirements.cpp
  disguise/resources.cpp
  disguise/samplers.cpp
  disguise/sparse.cpp
  disguise/swapchains.cpp)
vkreel_share_headers(VkLayer_vkreel_disguise)
target_link_libraries(VkLayer_vkreel_disguise PRIVATE vkreel_gpu_support)
add_library(VkLayer_vkreel_demanding MODULE demanding.cpp)
add_library(VkLayer_vkreel_next_driver MODULE next_driver.cpp)
set(test_layers VkLayer_vkreel_demanding VkLayer_vkreel_disguise VkLayer_vkreel_next_driver
                VkLayer_vkreel_test)
add_library(VkLayer_vkreel_overlay MODULE overlay.cpp)
list(APPEND test_layers VkLayer_vkreel_overlay)
foreach(layer ${test_layers})
  target_link_libraries(${layer} PRIVATE vkreel_trace_format)
  target_link_options(${layer} PRIVATE LINKER:-z,nodelete LINKER:--exclude-libs,ALL)
endforeach()

add_executable(disguise_probe
  probe/addresses.cpp
  probe/mappings.cpp
  probe/probe.cpp
  probe/properties.cpp
  probe/queues.cpp)
target_include_directories(disguise_probe PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(disguise_probe PRIVATE sample_support)
set_target_properties(disguise_probe PROPERTIES UNITY_BUILD ${VKREEL_UNITY})
vkreel_add_shaders(disguise_probe probe/copy_word.comp)

set(test_layers ${test_layers} disguise_probe PARENT_SCOPE)
