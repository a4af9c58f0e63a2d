// Recording, replaying and exporting. Each has a dialog that makes a job, which a banner then runs.
#pragma once

#include <QDialog>
#include <QFormLayout>

#include "ui/timeline/window/banners.h"
#include "ui/timeline/window/vkreel_process.h"
#include "ui/timeline/window/workspace.h"

namespace vkreel::timeline {

struct JobOutcome {
  QString message;
  std::optional<lifetime::Severity> severity = {};
  std::filesystem::path trace = {};  // If there is one, it is opened before the message is shown.
};

struct Job {
  QString title;
  VkreelProcess::Command command;
  std::function<JobOutcome(const VkreelProcess::Result&)> finish;
  QString stop_text = "Cancel";
  QString kill_text = "Cancel";  // The button's text once it has asked the process to stop.
};

// Deletes itself when the process has ended.
class JobBanner : public ProgressBanner {
 public:
  JobBanner(const Job& job, const std::function<void(const JobOutcome&)>& on_done);

 private:
  VkreelProcess process_;
};

class JobDialog : public QDialog {
 public:
  void accept() override;

  std::function<void(const Job&)> on_accepted;

 protected:
  JobDialog(const QString& title, QWidget* parent);

  // Ends the form with the status line and the buttons. Returns the button that accepts.
  QPushButton* finish_form(const QString& status, const QString& verb);

  // Throws Error for a mistake in the form, which then stays open and shows it.
  virtual Job make_job() = 0;

  QFormLayout* form_ = new QFormLayout(this);
  QLabel* status_;
};

JobDialog* make_record_dialog(QWidget* parent);

// The job puts its pictures and verdicts into the workspace, so it must not outlive that.
JobDialog* make_replay_dialog(Workspace& workspace);

// The finding counts from 1; with 0, frames are exported. The job goes on if the trace is closed.
JobDialog* make_export_dialog(const Workspace& workspace, size_t finding);

// The suppressions and the path of the trace, as the last arguments of a command.
QStringList trace_arguments(const TraceSource& source);

}  // namespace vkreel::timeline
