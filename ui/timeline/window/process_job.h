// What recording, replaying and exporting share: a dialog with the choices, and then a banner that
// runs `vkreel`.
#pragma once

#include <QDialog>
#include <QFormLayout>
#include <QLabel>

#include "ui/timeline/core/document.h"
#include "ui/timeline/window/banners.h"
#include "ui/timeline/window/vkreel_process.h"

namespace vkreel::timeline {

class JobDialog : public QDialog {
 protected:
  JobDialog(const QString& title, QWidget* parent);

  // Ends the form with the status line and the buttons. Returns the button that accepts.
  QPushButton* finish_form(const QString& status, const QString& verb);

  QFormLayout* form_ = new QFormLayout(this);
  QLabel* status_;
};

// Deletes itself when the process has ended.
class ProcessJob : public ProgressBanner {
 protected:
  // The button stops the process, and then has the second text, for killing it.
  explicit ProcessJob(const QString& text, const QString& button = "Cancel",
                      const QString& second_button = "Cancel");

  void start(VkreelProcess::Options options);

 private:
  std::unique_ptr<VkreelProcess> process_;
};

// The suppressions and the path of the trace, as the last arguments of a command.
QStringList trace_arguments(const TraceSource& source);

}  // namespace vkreel::timeline
