#include "ui/timeline/window/export_job.h"

#include <QCheckBox>
#include <QFileDialog>
#include <QLineEdit>

#include "base/output_file.h"
#include "base/text.h"
#include "trace_format/frame_set.h"
#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

class ExportDialog : public JobDialog {
 public:
  ExportDialog(const Document& document, ExportRequest suggested,
               std::function<void(const ExportRequest&)> on_accepted, QWidget* parent)
      : JobDialog(suggested.finding != 0 ? "Export finding " + QString::number(suggested.finding)
                                         : "Export frames",
                  parent),
        input_(std::filesystem::absolute(document.source.path)),
        present_(document.trace.totals().frame_range()),
        request_(std::move(suggested)),
        on_accepted_(std::move(on_accepted)) {
    auto* browse = new QPushButton("&Browse…");
    browse->setAutoDefault(false);
    auto* file = new QHBoxLayout;
    file->addWidget(path_, 1);
    file->addWidget(browse);
    form_->addRow("&Frames", frames_);
    form_->addRow("To", file);
    form_->addRow(no_data_);
    finish_form(
        "The new trace stands alone. Its contents come from a replay up to where it starts.\n",
        "Export");
    frames_->setObjectName("frames");
    frames_->setText(request_.frames);
    frames_->setVisible(request_.finding == 0);
    form_->labelForField(frames_)->setVisible(request_.finding == 0);
    suggest_path();
    connect(frames_, &QLineEdit::textChanged, this, &ExportDialog::suggest_path);
    connect(browse, &QPushButton::clicked, this, &ExportDialog::browse);
  }

  void accept() override {
    request_.frames = frames_->text().trimmed();
    request_.no_data = no_data_->isChecked();
    const std::filesystem::path output = input_.parent_path() / native_path(path_->text());
    request_.path = qt_path(output);
    try {
      if (request_.finding == 0) {
        parse_frame_range(request_.frames.toStdString(), present_);
      }
      require_writable("the export", output, FileKind::Trace, {input_});
    } catch (const Error& error) {
      status_->setText(sentence_text(error.what()));
      return;
    }
    if (QFileInfo::exists(request_.path) &&
        std::exchange(replaceable_, request_.path) != request_.path) {
      status_->setText("That file exists. Export again to replace it.");
      return;
    }
    QDialog::accept();
    on_accepted_(request_);
  }

 private:
  void suggest_path() {
    if (!path_->isModified()) {
      const QString part = request_.finding != 0 ? "finding-" + QString::number(request_.finding)
                                                 : frames_->text().remove(' ').remove('/');
      path_->setText(qt_path(input_.parent_path() / input_.stem()) + '-' + part + ".vkreel");
    }
  }

  void browse() {
    auto* dialog = new QFileDialog(this, "Export to", path_->text(), "Traces (*.vkreel)");
    dialog->setAcceptMode(QFileDialog::AcceptSave);
    dialog->setAttribute(Qt::WA_DeleteOnClose);
    connect(dialog, &QFileDialog::fileSelected, this, [this](const QString& path) {
      path_->setText(replaceable_ = path);
      path_->setModified(true);
    });
    dialog->open();
  }

  const std::filesystem::path input_;
  const FrameRange present_;
  ExportRequest request_;
  const std::function<void(const ExportRequest&)> on_accepted_;
  QString replaceable_;
  QLineEdit* frames_ = new QLineEdit;
  QLineEdit* path_ = new QLineEdit;
  QCheckBox* no_data_ = new QCheckBox("&Leave out buffer and image contents, and local paths");
};

std::pair<QString, std::optional<lifetime::Severity>> read_export(
    const VkreelProcess::Result& result) {
  const codec::Json& json = result.output;
  // A trim that cannot be trusted is still written, and its stderr says why.
  if (json.is_null()) {
    if (result.was_stopped) {
      return {"The export was cancelled.", {}};
    }
    return {"Nothing was exported.\n" + result.error_text, lifetime::Severity::Error};
  }
  const QString text = "Exported " + display_text(json["output"].get<std::string>()) + ", " +
                       display_text(size_text(json["file_bytes"])) + '.';
  if (result.error_text.isEmpty()) {
    return {text, {}};
  }
  return {text + '\n' + result.error_text, lifetime::Severity::Warning};
}

}  // namespace

QString frames_to_export(const Workspace& workspace) {
  const Document& document = *workspace.document;
  const history::Clock& clock = document.clock();
  const FrameRange present = document.trace.totals().frame_range();
  const auto frame_of = [&](CallIndex call) {
    return std::max(present.first, std::min(clock.frame_of(call), present.last));
  };
  const auto frame_at = [&](double time) {
    return frame_of(clock.call_at(static_cast<history::Time>(time)));
  };
  const TimeRange range = workspace.timeline->measured().value_or(workspace.navigator.view());
  FrameRange frames{frame_at(range.begin), frame_at(range.end)};
  if (const ItemRef selected = workspace.navigator.selected();
      selected && !workspace.timeline->measured()) {
    frames.first = frames.last = frame_of(document.first_call_of(selected));
  }
  return QString::number(frames.first) + '-' + QString::number(frames.last);
}

QDialog* make_export_dialog(const Document& document, const ExportRequest& suggested,
                            std::function<void(const ExportRequest&)> on_accepted,
                            QWidget* parent) {
  return new ExportDialog(document, suggested, std::move(on_accepted), parent);
}

ExportJob::ExportJob(const TraceSource& source, const ExportRequest& request, Done on_done)
    : ProcessJob("Exporting " + display_text(native_path(request.path).filename().string())) {
  QStringList words{"trim", "--json", "--progress", "--output=" + request.path,
                    request.finding != 0 ? "--finding=" + QString::number(request.finding)
                                         : "--frames=" + request.frames};
  if (request.no_data) {
    words << "--no-data";
  }
  start({words + trace_arguments(source),
         [done = std::move(on_done)](const VkreelProcess::Result& result) {
           std::apply(done, read_export(result));
         }});
}

}  // namespace vkreel::timeline
