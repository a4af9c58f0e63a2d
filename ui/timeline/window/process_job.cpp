#include "ui/timeline/window/process_job.h"

#include <QDialogButtonBox>

#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {

JobDialog::JobDialog(const QString& title, QWidget* parent)
    : QDialog(parent), status_(plain_label()) {
  setWindowTitle(title);
  setMinimumWidth(40 * fontMetrics().height());
  status_->setWordWrap(true);
}

QPushButton* JobDialog::finish_form(const QString& status, const QString& verb) {
  auto* buttons = new QDialogButtonBox(QDialogButtonBox::Ok | QDialogButtonBox::Cancel);
  connect(buttons, &QDialogButtonBox::accepted, this, &QDialog::accept);
  connect(buttons, &QDialogButtonBox::rejected, this, &QDialog::reject);
  buttons->button(QDialogButtonBox::Ok)->setText(verb);
  status_->setText(status);
  form_->addRow(status_);
  form_->addRow(buttons);
  return buttons->button(QDialogButtonBox::Ok);
}

ProcessJob::ProcessJob(const QString& text, const QString& button, const QString& second_button)
    : ProgressBanner(text, button, [this, second_button] {
        process_->stop();
        set_button_text(second_button);
      }) {}

void ProcessJob::start(VkreelProcess::Options options) {
  options.on_progress = [this](uint64_t call, uint64_t calls) { set_progress(call, calls); };
  options.on_done = [this, done = options.on_done](const VkreelProcess::Result& result) {
    hide();
    deleteLater();
    done(result);
  };
  process_ = std::make_unique<VkreelProcess>(std::move(options), nullptr);
}

QStringList trace_arguments(const TraceSource& source) {
  QStringList words;
  for (const std::filesystem::path& path : source.suppressions) {
    words << "--suppress=" + qt_path(path);
  }
  return words << qt_path(std::filesystem::absolute(source.path));
}

}  // namespace vkreel::timeline
