qt6_wrap_cpp(navigator_moc core/navigator.h OPTIONS -DQT_NO_KEYWORDS)

add_library(vkreel_canvas STATIC
  canvas/axis.cpp
  canvas/captions.cpp
  canvas/fault_marks.cpp
  canvas/layout.cpp
  canvas/lettering.cpp
  canvas/margins.cpp
  canvas/overview.cpp
  canvas/picking.cpp
  canvas/rows.cpp
  canvas/surface.cpp
  canvas/timeline_view.cpp
  core/document.cpp
  core/navigator.cpp
  core/search.cpp
  core/story.cpp
  core/theme.cpp
  core/wording.cpp
  ${navigator_moc})
target_link_libraries(vkreel_canvas PUBLIC vkreel_history vkreel_text Qt6::Widgets)
# Vulkan code has members named "signals".
target_compile_definitions(vkreel_canvas PUBLIC QT_NO_KEYWORDS)

add_library(vkreel_window STATIC
  panels/call_facts.cpp
  panels/calls_panel.cpp
  panels/fact_tree.cpp
  panels/finding_card.cpp
  panels/findings_panel.cpp
  panels/inspection.cpp
  panels/list_view.cpp
  panels/objects_panel.cpp
  panels/preview_panel.cpp
  window/child.cpp
  window/commands.cpp
  window/docks.cpp
  window/editor.cpp
  window/exporting.cpp
  window/jobs.cpp
  window/loading.cpp
  window/main_window.cpp
  window/recording.cpp
  window/replaying.cpp
  window/search_box.cpp
  window/strips.cpp
  window/welcome.cpp
  window/workspace.cpp)
target_link_libraries(vkreel_window PUBLIC vkreel_canvas)

add_library(vkreel_view_main OBJECT main.cpp)
target_link_libraries(vkreel_view_main PRIVATE vkreel_window)
target_compile_definitions(vkreel_view_main PRIVATE VKREEL_ICON="${VKREEL_ICON}")

add_executable(vkreel-view)
target_link_libraries(vkreel-view PRIVATE vkreel_view_main)
add_dependencies(vkreel-view vkreel)

foreach(target vkreel_canvas vkreel_window)
  vkreel_share_headers(${target} <nlohmann/json.hpp> <QtWidgets>)
endforeach()
# Only drawing needs speed, and Qt's templates are slow to optimise.
foreach(target vkreel_view_main vkreel_window)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()

install(TARGETS vkreel-view RUNTIME DESTINATION bin)
