// "Export frames..." and "Export the finding...": the choice of what to keep, and the trim.
#pragma once

#include <QDialog>

#include "ui/timeline/window/banners.h"
#include "ui/timeline/window/vkreel_process.h"
#include "ui/timeline/window/workspace.h"

namespace vkreel::timeline {

struct ExportRequest {
  QString frames;      // Empty for a finding.
  size_t finding = 0;  // From 1.
  bool blanks = false;
  QString path = {};
};

// Those of the measured range, or else that of the selection, or else those in view.
QString frames_to_export(const Workspace& workspace);

QDialog* make_export_dialog(const Document& document, const ExportRequest& suggested,
                            std::function<void(const ExportRequest&)> on_accepted, QWidget* parent);

// It goes on if another trace is opened.
class ExportJob : public ProgressBanner {
 public:
  using Done =
      std::function<void(const QString& summary, std::optional<lifetime::Severity> trouble)>;

  ExportJob(const TraceSource& source, const ExportRequest& request, Done on_done);

 private:
  std::unique_ptr<VkreelProcess> process_;
};

}  // namespace vkreel::timeline
