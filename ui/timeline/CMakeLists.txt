qt6_wrap_cpp(navigator_moc core/navigator.h OPTIONS -DQT_NO_KEYWORDS)

add_library(vkreel_canvas STATIC ${navigator_moc})
vkreel_add_sources(vkreel_canvas canvas core HEADERS ${VKREEL_JSON_HEADERS} <QtWidgets>)
target_link_libraries(vkreel_canvas PUBLIC vkreel_history vkreel_text Qt6::Widgets)
# Vulkan code has members named "signals".
target_compile_definitions(vkreel_canvas PUBLIC QT_NO_KEYWORDS)

add_library(vkreel_window STATIC)
vkreel_add_sources(vkreel_window panels window HEADERS ${VKREEL_JSON_HEADERS} <QtWidgets>)
target_link_libraries(vkreel_window PUBLIC vkreel_canvas)

add_library(vkreel_view_main OBJECT main.cpp)
target_link_libraries(vkreel_view_main PRIVATE vkreel_window)
target_compile_definitions(vkreel_view_main PRIVATE VKREEL_ICON="${VKREEL_ICON}")

add_executable(vkreel-view)
target_link_libraries(vkreel-view PRIVATE vkreel_view_main)
add_dependencies(vkreel-view vkreel)

# Only drawing needs speed, and Qt's templates are slow to optimise.
foreach(target vkreel_view_main vkreel_window)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()

install(TARGETS vkreel-view RUNTIME DESTINATION bin)
