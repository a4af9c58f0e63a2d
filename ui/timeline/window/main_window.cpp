#include "ui/timeline/window/main_window.h"

#include <QApplication>
#include <QClipboard>
#include <QDragEnterEvent>
#include <QFileDialog>
#include <QInputDialog>
#include <QMimeData>
#include <QSettings>
#include <QStatusBar>

#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/window/editor.h"
#include "ui/timeline/window/load_job.h"
#include "ui/timeline/window/welcome.h"

namespace vkreel::timeline {
namespace {

using lifetime::Severity;

constexpr const char* kGeometrySetting = "window/geometry";
constexpr int kStatusMilliseconds = 5000;

// Empty if what is dragged is not a local file.
QString dropped_file(const QDropEvent& event) {
  return event.mimeData()->urls().value(0).toLocalFile();
}

QString summary_of(const Document& document) {
  const history::History& history = document.history;
  const auto errors = static_cast<size_t>(
      std::ranges::count(history.findings, Severity::Error, &lifetime::Finding::severity));
  QStringList parts{
      count_text(errors, "error"), count_text(history.findings.size() - errors, "warning"),
      count_text(history.clock.frame_ends().size(), "frame"),
      count_text(history.clock.calls(), "call"), count_text(history.objects.size(), "object")};
  if (document.suppressions.hidden() > 0) {
    parts.insert(2, number_text(document.suppressions.hidden()) + " suppressed");
  }
  return parts.join("  ·  ") + ' ';
}

}  // namespace

MainWindow::MainWindow(std::vector<std::filesystem::path> suppressions)
    : suppressions_(std::move(suppressions)),
      docks_(*this),
      query_(new SearchBox(docks_, *statusBar())),
      summary_(plain_label()) {
  setWindowTitle("vkreel");
  setAcceptDrops(true);
  setCentralWidget(new QWidget);
  centralWidget()->setLayout(column_);
  column_->setContentsMargins({});
  column_->setSpacing(0);
  column_->addLayout(banners_);
  add_commands();
  welcome_ = make_welcome(open_, record_, [this](const QString& path) { open(native_path(path)); });
  column_->addWidget(welcome_, 1);
  column_->addStretch();
  statusBar()->addPermanentWidget(summary_);
  if (!restoreGeometry(QSettings().value(kGeometrySetting).toByteArray())) {
    resize(screen()->availableSize() * 0.9);
    setWindowState(Qt::WindowMaximized);
  }
}

// The replay job refers to the document. As a child widget, it would otherwise be destroyed after
// it.
MainWindow::~MainWindow() { delete replaying_; }

void MainWindow::open(const std::filesystem::path& path, OpenOptions how) {
  delete loading_;
  if (welcome_ != nullptr) {
    welcome_->hide();
  }
  LoadJob::OnPreview show_preview;
  if (how.shows_preview && !workspace_) {
    show_preview = [this](std::unique_ptr<Document> preview) {
      show_document(std::move(preview), 0);
    };
  }
  const auto finish = [this, how](std::unique_ptr<Document> loaded, std::string error) {
    loading_.clear();
    if (loaded) {
      if (const size_t count = loaded->history.findings.size(); how.finding > count) {
        error = "there is no finding " + std::to_string(how.finding) + "; the trace has " +
                std::to_string(count);
      }
      show_document(std::move(loaded), error.empty() ? how.finding : 0);
    } else if (welcome_ != nullptr) {
      welcome_->show();
    } else if (document().is_preview()) {
      delete missing_data_banner_;
      error +=
          "; only the first calls of " + document().source.path.filename().string() + " are shown";
    }
    if (!error.empty()) {
      show_message(sentence_text(error), Severity::Error);
    }
    if (how.on_opened) {
      how.on_opened(error);
    }
  };
  banners_->addWidget(loading_ = new LoadJob({path, suppressions_}, show_preview, finish));
}

void MainWindow::show_document(std::unique_ptr<Document> loaded, size_t finding) {
  // A user who has begun to look at the preview keeps their view when the whole trace arrives.
  std::optional<Navigator::ViewState> state;
  if (workspace_ && document().is_preview() && document().source.path == loaded->source.path) {
    state = navigator().state_if_changed();
  }
  const ItemRef first =
      finding == 0 ? loaded->first_finding() : ItemRef{ItemKind::Finding, finding - 1};
  replace_workspace(std::move(loaded));
  navigator().go_to(first);
  navigator().start_at(state);
  if (first) {
    docks_.raise_findings();
  }
}

void MainWindow::replace_workspace(std::unique_ptr<Document> loaded) {
  for (QWidget* old : std::initializer_list<QWidget*>{replaying_, welcome_, missing_data_banner_,
                                                      message_banner_}) {
    delete old;
  }
  workspace_.reset();

  by_allocator_->setChecked(false);
  workspace_ = std::make_unique<Workspace>(
      std::move(loaded), finding_actions_,
      [this](const SourceLocation& location) { open_source(location); });
  query_->search_in(*workspace_);
  const Document& opened = document();
  column_->insertWidget(1, workspace_->centre.get(), 1);
  docks_.fill(*workspace_);
  if (const QStringList missing = opened.missing_data_notes(); !missing.isEmpty()) {
    const auto severity = opened.lacks_calls() ? std::optional(Severity::Warning) : std::nullopt;
    banners_->insertWidget(0, missing_data_banner_ = new Banner(missing.join(' '), severity));
  }
  // Qt takes [*] as the placeholder of the "modified" mark, unless it is doubled.
  setWindowTitle(display_text(opened.source.path.filename().string()).replace("[*]", "[*][*]") +
                 " – vkreel");
  summary_->setText(summary_of(opened));
  add_recent_file(qt_path(opened.source.path));
  connect(&navigator(), &Navigator::selection_changed, this, &MainWindow::update_commands);
  connect(&navigator(), &Navigator::history_changed, this, &MainWindow::update_commands);
  update_commands();
  // The layout would show it only later. If the window became active before that, Qt would give the
  // keys to the first visible text field.
  workspace_->centre->show();
  workspace_->timeline->setFocus();
}

void MainWindow::show_message(const QString& text, std::optional<Severity> severity) {
  delete message_banner_;
  banners_->addWidget(message_banner_ = new Banner(text, severity));
}

void MainWindow::show_dialog(QDialog* dialog) {
  dialog->setAttribute(Qt::WA_DeleteOnClose);
  dialog->setModal(true);
  dialog->show();
}

void MainWindow::offer_job(JobDialog* dialog, QPointer<JobBanner>& running) {
  const auto finish = [this, &running](const JobOutcome& outcome) {
    running.clear();
    update_commands();
    if (outcome.trace.empty()) {
      show_message(outcome.message, outcome.severity);
      return;
    }
    open(outcome.trace, {.on_opened = [this, outcome](const std::string& error) {
           if (error.empty() && !outcome.message.isEmpty()) {
             show_message(outcome.message, outcome.severity);
           }
         }});
  };
  dialog->on_accepted = [this, &running, finish](const Job& job) {
    delete message_banner_;
    banners_->addWidget(running = new JobBanner(job, finish));
    update_commands();
  };
  show_dialog(dialog);
}

void MainWindow::choose_trace() {
  auto* dialog = new QFileDialog(this, "Open a trace", QFileInfo(recent_files().value(0)).path(),
                                 "Traces (*.vkreel);;All files (*)");
  dialog->setFileMode(QFileDialog::ExistingFile);
  connect(dialog, &QFileDialog::fileSelected, this,
          [this](const QString& path) { open(native_path(path)); });
  show_dialog(dialog);
}

void MainWindow::choose_editor() {
  auto* dialog = new QInputDialog(this);
  dialog->setWindowTitle("Editor");
  dialog->setLabelText(
      "The command that opens a line of source, with %f for the file and %l for the line.\n"
      "A well-known editor's name is enough. If it is empty, $VISUAL or $EDITOR is used.");
  dialog->setTextValue(QSettings().value(kEditorSetting).toString());
  connect(dialog, &QInputDialog::textValueSelected,
          [](const QString& command) { QSettings().setValue(kEditorSetting, command); });
  show_dialog(dialog);
}

void MainWindow::open_source(const SourceLocation& location) {
  try {
    statusBar()->showMessage(open_in_editor(location), 2 * kStatusMilliseconds);
  } catch (const std::runtime_error& error) {
    show_message(sentence_text(error.what()), Severity::Warning);
  }
}

void MainWindow::copy(const std::string& text, const QString& what) {
  QApplication::clipboard()->setText(QString::fromStdString(text));
  statusBar()->showMessage("Copied " + what, kStatusMilliseconds);
}

void MainWindow::closeEvent(QCloseEvent* /*event*/) {
  QSettings().setValue(kGeometrySetting, saveGeometry());
  docks_.save_state();
}

void MainWindow::dragEnterEvent(QDragEnterEvent* event) {
  if (!dropped_file(*event).isEmpty()) {
    event->setDropAction(Qt::CopyAction);
    event->accept();
  }
}

// The drop is accepted as a copy; a file manager might take it for a move, and delete the file.
void MainWindow::dropEvent(QDropEvent* event) {
  event->setDropAction(Qt::CopyAction);
  event->accept();
  open(native_path(dropped_file(*event)));
}

void MainWindow::mousePressEvent(QMouseEvent* event) {
  if (event->button() == Qt::BackButton || event->button() == Qt::ForwardButton) {
    (event->button() == Qt::BackButton ? back_ : forward_)->trigger();
  }
}

}  // namespace vkreel::timeline
