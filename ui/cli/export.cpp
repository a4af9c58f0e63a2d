#include "ui/cli/export.h"

#include "base/output_file.h"
#include "base/text.h"
#include "replay/present/png_file.h"
#include "trace_format/container/reader.h"
#include "ui/cli/commands.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {
namespace {

trace::Ending export_screenshots(const trace::Trace& trace,
                                 const std::filesystem::path& directory) {
  Progress progress("exporting", trace.totals().calls);
  trace::Reader reader(trace);
  while (const trace::Event* event = reader.next()) {
    if (const auto* call = std::get_if<trace::Call>(event)) {
      progress.at(call->number);
    } else if (const auto* stored = std::get_if<const fb::Screenshot*>(event)) {
      const fb::Screenshot& shot = **stored;
      const auto path =
          replay::write_frame(directory, {shot.frame(), shot.swapchain()}, shot.width(),
                              shot.height(), trace::view(shot.pixels()));
      progress.clear();
      print_line(printable(path.string()));
    }
  }
  return reader.ending();
}

}  // namespace

int run_export(const ExportOptions& options) {
  if (options.perfetto.empty() && options.shaders.empty() && options.screenshots.empty()) {
    throw UsageError("say what to export: --perfetto OUT, --shaders DIR or --screenshots DIR");
  }
  const trace::Trace trace(options.file);
  if (!options.screenshots.empty() && trace.totals().screenshots.empty()) {
    throw Error(options.file + " holds no screenshots; `vkreel record --screenshots` stores them");
  }
  trace::Ending ending = trace.ending();
  // Not every export decodes the calls, so one may pass over damage that another has met.
  const auto note = [&](const trace::Ending& met) { ending = met.is_whole() ? ending : met; };
  if (!options.perfetto.empty()) {
    make_directories(std::filesystem::path(options.perfetto).parent_path());
    require_writable("--perfetto", options.perfetto, FileKind::Perfetto, {options.file});
    note(export_perfetto(trace, options.perfetto));
  }
  if (!options.shaders.empty()) {
    note(export_shaders(trace, options.shaders));
  }
  if (!options.screenshots.empty()) {
    note(export_screenshots(trace, options.screenshots));
  }
  print_ending(trace, ending);
  return status_after_reading(ending);
}

}  // namespace vkreel::cli
