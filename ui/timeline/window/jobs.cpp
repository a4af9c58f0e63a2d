// The part of the main window that starts jobs in child processes, and shows their results.
#include <QFileInfo>

#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/window/export_job.h"
#include "ui/timeline/window/main_window.h"
#include "ui/timeline/window/record_job.h"
#include "ui/timeline/window/replay_job.h"
#include "ui/timeline/window/welcome.h"

namespace vkreel::timeline {

void MainWindow::record(const RecordRequest& request) {
  const auto finish = [this](const std::vector<std::filesystem::path>& traces,
                             const QString& note) {
    recording_.clear();
    update_commands();
    if (traces.empty()) {
      show_message(note, lifetime::Severity::Error);
      return;
    }
    for (const std::filesystem::path& path : traces) {
      add_recent_file(qt_path(path));
    }
    open(traces[0], {.on_opened = [this, note](const std::string& error) {
           if (error.empty() && !note.isEmpty()) {
             show_message(note);
           }
         }});
  };
  delete message_banner_;
  banners_->addWidget(recording_ = new RecordJob(request, finish));
  update_commands();
}

void MainWindow::replay(const ReplayRequest& request) {
  const auto finish = [this](ReplaySummary result) {
    replaying_.clear();
    update_commands();
    result.verdicts.merge(workspace_->document->verdicts);
    workspace_->document->verdicts = std::move(result.verdicts);
    Q_EMIT workspace_->navigator.verdicts_changed();
    if (!result.frames.paths.empty()) {
      workspace_->preview->set_replayed(std::move(result.frames));
    }
    show_message(result.text, result.severity);
  };
  delete message_banner_;
  banners_->addWidget(replaying_ = new ReplayJob(*workspace_->document, request, finish));
  update_commands();
}

void MainWindow::choose_export(const ExportRequest& suggested) {
  show_dialog(make_export_dialog(
      *workspace_->document, suggested,
      [this](const ExportRequest& request) { export_part(request); }, workspace_->centre.get()));
}

void MainWindow::export_part(const ExportRequest& request) {
  const auto finish = [this, path = request.path](const QString& summary,
                                                  std::optional<lifetime::Severity> severity) {
    exporting_.clear();
    update_commands();
    if (QFileInfo::exists(path)) {
      add_recent_file(path);
    }
    show_message(summary, severity);
  };
  delete message_banner_;
  banners_->addWidget(exporting_ = new ExportJob(workspace_->document->source, request, finish));
  update_commands();
}

}  // namespace vkreel::timeline
