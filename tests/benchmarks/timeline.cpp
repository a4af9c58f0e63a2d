// benchmark_timeline TRACE: opens the trace in a window of 1920 by 1080, pans and zooms through
// every scale, and prints the time of a frame and the peak memory. scripts/benchmark-timeline runs
// it.
#include <fmt/format.h>
#include <sys/resource.h>

#include <QApplication>
#include <QElapsedTimer>
#include <QScrollBar>
#include <QSettings>
#include <QTemporaryDir>

#include "ui/timeline/window/main_window.h"

namespace vkreel::timeline {
namespace {

// Times a frame from the key press to the pixels on the display, as the event loop would draw it.
double time_frame(const std::function<void()>& move) {
  QElapsedTimer timer;
  timer.start();
  move();
  QApplication::processEvents();
  return static_cast<double>(timer.nsecsElapsed()) / 1e6;
}

// From the whole trace down to the shortest view, around one time, with pans at each scale.
void sweep(const char* name, Workspace& open, double around) {
  Navigator& navigator = open.navigator;
  std::vector<double> frames;
  double slowest_scale = 0;
  const double duration = open.document->range_of({}).length();
  for (double length = duration; length == navigator.allowed_length(length); length /= 1.3) {
    const double begin = around - length * around / duration;
    std::vector<double> here{time_frame([&] { navigator.set_view({begin, begin + length}); })};
    for (const double steps : {1, 1, -1, -1, -1, -1}) {
      here.push_back(time_frame([&] { open.timeline->pan_right(steps); }));
    }
    frames.insert(frames.end(), here.begin(), here.end());
    std::ranges::sort(here);
    slowest_scale = std::max(slowest_scale, here[here.size() / 2]);
  }
  std::ranges::sort(frames);
  fmt::print("| {} | {} | {:.1f} | {:.1f} | {:.1f} |\n", name, frames.size(),
             frames[frames.size() / 2], slowest_scale, frames[frames.size() * 99 / 100]);
}

int run(const char* path, const QElapsedTimer& since_launch) {
  MainWindow window;
  window.setWindowState({});
  window.resize(1920, 1080);
  std::string failure;
  bool is_loaded = false;
  window.open(path, {.on_opened = [&](const std::string& error) {
                failure = error;
                is_loaded = true;
              }});
  window.show();
  const auto seconds_until = [&](const std::function<bool()>& condition) {
    while (!condition()) {
      QApplication::processEvents(QEventLoop::WaitForMoreEvents);
    }
    window.repaint();
    return static_cast<double>(since_launch.elapsed()) / 1000;
  };
  const double first = seconds_until([&] { return is_loaded || window.workspace() != nullptr; });
  const double whole = seconds_until([&] { return is_loaded; });
  fmt::print("In a window: first drawn after {:.1f} s, and whole after {:.1f} s.\n\n", first,
             whole);
  if (!failure.empty() || window.workspace()->document->history.objects.empty()) {
    fmt::print(stderr, "{}\n", failure.empty() ? "the trace has no objects" : failure);
    return 2;
  }
  QApplication::processEvents();
  Workspace& open = *window.workspace();
  const history::History& history = open.document->history;
  const history::ObjectLifetime& middle = history.objects[history.objects.size() / 2];
  const ItemRef finding = open.document->first_finding();
  const double around =
      open.document->time_of(finding ? open.document->first_call_of(finding) : middle.created);

  fmt::print(
      "| in view | frames | median ms | median at the slowest scale | 99th percentile "
      "|\n|---|--:|--:|--:|--:|\n");
  if (finding) {
    sweep("a finding's diagram", open, around);
  }
  open.navigator.deselect();
  sweep("groups as curves", open, around);
  open.navigator.go_to({ItemKind::Object, middle.id});
  sweep("rows of objects", open, around);

  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  fmt::print("\n{} objects and {} calls, in at most {} MiB\n", history.objects.size(),
             history.clock.calls(), usage.ru_maxrss / 1024);
  return 0;
}

}  // namespace
}  // namespace vkreel::timeline

int main(int argc, char** argv) {
  QElapsedTimer since_launch;
  since_launch.start();
  const QApplication application(argc, argv);
  const QTemporaryDir settings;
  QSettings::setPath(QSettings::NativeFormat, QSettings::UserScope, settings.path());
  vkreel::timeline::apply_theme("light");
  try {
    if (argc == 2) {
      return vkreel::timeline::run(argv[1], since_launch);
    }
    std::fputs("usage: benchmark_timeline TRACE\n", stderr);
  } catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
  }
  return 2;
}
