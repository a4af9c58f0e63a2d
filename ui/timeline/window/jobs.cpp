#include "ui/timeline/window/jobs.h"

#include <QDialogButtonBox>

#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/core/theme.h"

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

void JobDialog::accept() {
  try {
    const Job job = make_job();
    QDialog::accept();
    on_accepted(job);
  } catch (const Error& error) {
    status_->setText(sentence_text(error.what()));
    status_->setFont(bold_font(font()));
  }
}

JobBanner::JobBanner(const Job& job, const std::function<void(const JobOutcome&)>& on_done)
    : ProgressBanner(job.title, job.stop_text,
                     [this, text = job.kill_text] {
                       process_.stop();
                       set_button_text(text);
                     }),
      process_(
          job.command,
          [this, finish = job.finish, on_done](const VkreelProcess::Result& result) {
            hide();
            deleteLater();
            on_done(finish(result));
          },
          std::bind_front(&JobBanner::set_progress, this)) {}

QStringList trace_arguments(const TraceSource& source) {
  QStringList words;
  for (const std::filesystem::path& path : source.suppressions) {
    words << "--suppress=" + qt_path(path);
  }
  return words << qt_path(std::filesystem::absolute(source.path));
}

}  // namespace vkreel::timeline
