#include "replay/export/exports.h"
#include "replay/present/png_file.h"
#include "trace_format/container/reader.h"

namespace vkreel::exports {

ExportResult export_screenshots(const trace::Trace& trace, const std::filesystem::path& directory,
                                jobs::Progress& progress) {
  const jobs::ProgressPhase phase(progress, "exporting", trace.totals().calls);
  ExportResult result;
  trace::Reader reader(trace);
  while (const trace::Event* event = reader.next()) {
    if (const auto* call = std::get_if<trace::Call>(event)) {
      progress.at(call->number);
    } else if (const auto* stored = std::get_if<const fb::Screenshot*>(event)) {
      const fb::Screenshot& shot = **stored;
      result.files.push_back(replay::write_frame(directory, {shot.frame(), shot.swapchain()},
                                                 shot.width(), shot.height(),
                                                 trace::view(shot.pixels())));
    }
  }
  result.ending = reader.ending();
  return result;
}

}  // namespace vkreel::exports
