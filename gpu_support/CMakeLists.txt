add_library(vkreel_gpu_support STATIC capture_replay.cpp device.cpp host_pages.cpp image_usage.cpp
            readback.cpp)
target_link_libraries(vkreel_gpu_support PUBLIC vkreel_trace_format)
