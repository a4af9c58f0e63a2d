#include <fmt/format.h>

#include "base/output_file.h"
#include "base/text.h"
#include "replay/export/exports.h"
#include "ui/cli/commands.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {

int run_export(const ExportOptions& options) {
  if (options.perfetto.empty() && options.shaders.empty() && options.screenshots.empty()) {
    throw UsageError("say what to export: --perfetto OUT, --shaders DIR or --screenshots DIR");
  }
  const trace::Trace trace(options.file);
  if (!options.screenshots.empty() && trace.totals().screenshots.empty()) {
    throw Error(options.file + " holds no screenshots; `vkreel record --screenshots` stores them");
  }
  TerminalProgress progress;
  trace::Ending ending = trace.ending();
  const auto print_files = [&](const exports::ExportResult& result) {
    for (const std::filesystem::path& file : result.files) {
      print_line(printable(file.native()));
    }
    // Not every export decodes the calls, so one may pass over damage that another has met.
    ending = result.ending.is_whole() ? ending : result.ending;
  };
  if (!options.perfetto.empty()) {
    make_directories(std::filesystem::path(options.perfetto).parent_path());
    require_writable("--perfetto", options.perfetto, FileKind::Perfetto, {options.file});
    const exports::ExportResult result = exports::export_perfetto(
        trace, options.perfetto,
        [](const auto& finding, size_t number) { return ui::finding_text(finding, number); },
        progress);
    if (result.left_out > 0) {
      print_note(fmt::format(
          "left out {} beyond the first {} rows of a queue or a type; the counters have them all",
          counted(result.left_out, "slice"), exports::kMostPerfettoRows));
    }
    print_files(result);
  }
  if (!options.shaders.empty()) {
    const exports::ExportResult result = exports::export_shaders(trace, options.shaders, progress);
    print_files(result);
    if (result.left_out > 0) {
      print_note("left out " + counted(result.left_out, "shader") + " whose code is not SPIR-V");
    } else if (result.files.empty()) {
      print_note("the trace has no shaders");
    }
  }
  if (!options.screenshots.empty()) {
    print_files(exports::export_screenshots(trace, options.screenshots, progress));
  }
  print_ending(trace, ending);
  return status_after_reading(ending);
}

}  // namespace vkreel::cli
