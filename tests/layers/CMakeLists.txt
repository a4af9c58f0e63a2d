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
  disguise/layer.cpp
  disguise/memory.cpp
  disguise/queues.cpp
  disguise/swapchains.cpp)
vkreel_share_headers(VkLayer_vkreel_disguise)
add_library(VkLayer_vkreel_demanding MODULE demanding.cpp)
add_library(VkLayer_vkreel_next_driver MODULE next_driver.cpp)
set(test_layers VkLayer_vkreel_demanding VkLayer_vkreel_disguise VkLayer_vkreel_next_driver
                VkLayer_vkreel_test)
foreach(layer ${test_layers})
  target_link_libraries(${layer} PRIVATE vkreel_trace_format)
  target_link_options(${layer} PRIVATE LINKER:-z,nodelete LINKER:--exclude-libs,ALL)
endforeach()
set(test_layers ${test_layers} PARENT_SCOPE)
