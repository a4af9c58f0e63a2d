// "Export frames..." and "Export the finding...": the choice of what to keep, and the trim.
#pragma once

#include "ui/timeline/window/process_job.h"
#include "ui/timeline/window/workspace.h"

namespace vkreel::timeline {

struct ExportRequest {
  QString frames;      // Empty for a finding.
  size_t finding = 0;  // From 1.
  bool no_data = false;
  QString path = {};
};

// The frames of the measured range, or else the selection's frame, or else the frames in view.
QString frames_to_export(const Workspace& workspace);

QDialog* make_export_dialog(const Document& document, const ExportRequest& suggested,
                            std::function<void(const ExportRequest&)> on_accepted, QWidget* parent);

// The job goes on if another trace is opened.
class ExportJob : public ProcessJob {
 public:
  using Done =
      std::function<void(const QString& summary, std::optional<lifetime::Severity> severity)>;

  ExportJob(const TraceSource& source, const ExportRequest& request, Done on_done);
};

}  // namespace vkreel::timeline
