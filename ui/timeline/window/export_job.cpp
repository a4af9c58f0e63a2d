// "Export frames..." and "Export the finding...": the choice of what to keep, and the trim.
#include <QCheckBox>
#include <QFileDialog>
#include <QLineEdit>

#include "base/output_file.h"
#include "base/text.h"
#include "trace_format/frame_set.h"
#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/window/jobs.h"
#include "ui/timeline/window/welcome.h"

namespace vkreel::timeline {
namespace {

// The frames of the measured range, or else the selection's frame, or else the frames in view.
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

JobOutcome finish_export(const QString& path, const VkreelProcess::Result& result) {
  if (QFileInfo::exists(path)) {
    add_recent_file(path);
  }
  const codec::Json& json = result.output;
  // A trim that cannot be trusted is still written, and its stderr says why.
  if (json.is_null()) {
    if (result.was_stopped) {
      return {"The export was cancelled."};
    }
    return {"Nothing was exported.\n" + result.error_text, lifetime::Severity::Error};
  }
  const QString text = "Exported " + display_text(json["output"].get<std::string>()) + ", " +
                       display_text(size_text(json["file_bytes"])) + '.';
  if (result.error_text.isEmpty()) {
    return {text};
  }
  return {text + '\n' + result.error_text, lifetime::Severity::Warning};
}

class ExportDialog : public JobDialog {
 public:
  ExportDialog(const Workspace& workspace, size_t finding)
      : JobDialog(finding != 0 ? "Export finding " + QString::number(finding) : "Export frames",
                  workspace.centre.get()),
        document_(*workspace.document),
        finding_(finding) {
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
    frames_->setText(frames_to_export(workspace));
    frames_->setVisible(finding_ == 0);
    form_->labelForField(frames_)->setVisible(finding_ == 0);
    suggest_path();
    connect(frames_, &QLineEdit::textChanged, this, &ExportDialog::suggest_path);
    connect(browse, &QPushButton::clicked, this, &ExportDialog::browse);
  }

 private:
  Job make_job() override {
    const QString frames = frames_->text().trimmed();
    const std::filesystem::path output = input_.parent_path() / native_path(path_->text());
    const QString path = qt_path(output);
    if (finding_ == 0) {
      parse_frame_range(frames.toStdString(), document_.trace.totals().frame_range());
    }
    require_writable("the export", output, FileKind::Trace, {input_});
    if (QFileInfo::exists(path) && std::exchange(replaceable_, path) != path) {
      throw Error("that file exists. Export again to replace it.");
    }
    QStringList words{
        "trim", "--json", "--progress", "--output=" + path,
        finding_ != 0 ? "--finding=" + QString::number(finding_) : "--frames=" + frames};
    if (no_data_->isChecked()) {
      words << "--no-data";
    }
    return {"Exporting " + display_text(output.filename().string()),
            {words + trace_arguments(document_.source)},
            std::bind_front(finish_export, path)};
  }

  void suggest_path() {
    if (!path_->isModified()) {
      const QString part = finding_ != 0 ? "finding-" + QString::number(finding_)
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

  const Document& document_;
  const size_t finding_;
  const std::filesystem::path input_ = std::filesystem::absolute(document_.source.path);
  QString replaceable_;
  QLineEdit* frames_ = new QLineEdit;
  QLineEdit* path_ = new QLineEdit;
  QCheckBox* no_data_ = new QCheckBox("&Leave out buffer and image contents, and local paths");
};

}  // namespace

JobDialog* make_export_dialog(const Workspace& workspace, size_t finding) {
  return new ExportDialog(workspace, finding);
}

}  // namespace vkreel::timeline
