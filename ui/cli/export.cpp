#include "replay/pictures.h"
#include "trace_format/support/text.h"
#include "ui/cli/commands.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {

int run_export(const ExportOptions& options) {
  const trace::Trace trace(options.file);
  if (trace.totals().screenshots.empty()) {
    throw Error(options.file + " holds no screenshots; `vkreel record --screenshots` stores them");
  }
  Progress progress("exporting", trace.totals().calls);
  trace::Reader reader(trace);
  while (const trace::Event* event = reader.next()) {
    if (const auto* call = std::get_if<trace::Call>(event)) {
      progress.at(call->number);
    } else if (const auto* stored = std::get_if<const fb::Screenshot*>(event)) {
      const fb::Screenshot& shot = **stored;
      const auto path = replay::write_frame(options.screenshots, shot.frame(), shot.width(),
                                            shot.height(), trace::view(shot.pixels()));
      progress.clear();
      print_line(printable(path.string()));
    }
  }
  progress.clear();
  tell_how_it_ends(trace, reader.ending());
  return kExitOk;
}

}  // namespace vkreel::cli
