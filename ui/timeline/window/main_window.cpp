#include "ui/timeline/window/main_window.h"

#include <QActionGroup>
#include <QApplication>
#include <QClipboard>
#include <QDragEnterEvent>
#include <QFileDialog>
#include <QInputDialog>
#include <QMenu>
#include <QMimeData>
#include <QSettings>
#include <QStatusBar>
#include <QToolBar>

#include "ui/text/findings.h"
#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/window/editor.h"
#include "ui/timeline/window/export_job.h"
#include "ui/timeline/window/load_job.h"
#include "ui/timeline/window/record_job.h"
#include "ui/timeline/window/replay_job.h"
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

void add_theme_menu(QMenu& parent) {
  QMenu* menu = parent.addMenu("&Theme");
  auto* group = new QActionGroup(menu);
  for (const QString name : {"desktop", "light", "dark"}) {
    QAction* action = group->addAction(menu->addAction('&' + capitalised(name)));
    action->setCheckable(true);
    action->setChecked(chosen_theme() == name);
    QObject::connect(action, &QAction::triggered, [name] {
      QSettings().setValue(kThemeSetting, name);
      apply_theme(name);
    });
  }
}

}  // namespace

MainWindow::MainWindow(std::vector<std::filesystem::path> suppressions)
    : suppressions_(std::move(suppressions)),
      menus_(*this, [this](MenuCommand what) { perform(what); }),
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
  welcome_ = make_welcome(menus_[MenuCommand::Open], menus_[MenuCommand::Record],
                          [this](const QString& path) { open(native_path(path)); });
  column_->addWidget(welcome_, 1);
  column_->addStretch();
  statusBar()->addPermanentWidget(summary_);
  add_menus();
  add_tool_bar();
  update_commands();
  if (!restoreGeometry(QSettings().value(kGeometrySetting).toByteArray())) {
    resize(screen()->availableSize() * 0.9);
    setWindowState(Qt::WindowMaximized);
  }
}

// The replay job refers to the document. As a child widget, it would otherwise be destroyed after
// it.
MainWindow::~MainWindow() { delete replaying_; }

void MainWindow::add_menus() {
  QMenu* file = menus_.menu_of(MenuCommand::Open);
  auto* recent = new QMenu("Open re&cent", file);
  file->insertMenu(file->actions()[1], recent);
  connect(file, &QMenu::aboutToShow, this, [this, recent] {
    recent->clear();
    for (const QString& path : recent_files()) {
      recent->addAction(as_menu_text(display_text(path.toStdString())), this,
                        [this, path] { open(native_path(path)); });
    }
    recent->setEnabled(!recent->isEmpty());
  });
  QMenu* view = menus_.menu_of(MenuCommand::ResetPanels);
  view->insertActions(menus_[MenuCommand::ResetPanels], docks_.toggles());
  view->addSeparator();
  add_theme_menu(*view);
}

void MainWindow::add_tool_bar() {
  QToolBar* bar = addToolBar("Tools");
  bar->setObjectName("Tools");
  bar->setMovable(false);
  for (const auto& group :
       {std::vector{MenuCommand::Open, MenuCommand::Record, MenuCommand::Replay},
        {MenuCommand::Back, MenuCommand::Forward},
        {MenuCommand::ShowAll, MenuCommand::GroupByAllocator}}) {
    for (const MenuCommand what : group) {
      bar->addAction(menus_[what]);
    }
    bar->addSeparator();
  }
  bar->addWidget(query_);
  bar->addAction(menus_[MenuCommand::ListKeys]);
}

void MainWindow::update_commands() {
  const Navigator* navigator = workspace_ ? &workspace_->navigator : nullptr;
  const bool is_open = navigator != nullptr;
  menus_.enable_for(is_open, is_open && !navigator->document.history.findings.empty(),
                    is_open && navigator->finding());
  menus_[MenuCommand::Back]->setEnabled(is_open && navigator->can_go_back());
  menus_[MenuCommand::Forward]->setEnabled(is_open && navigator->can_go_forward());
  menus_[MenuCommand::Replay]->setEnabled(is_open && replaying_ == nullptr &&
                                          !navigator->document.is_preview());
  const bool can_export = is_open && exporting_ == nullptr && !navigator->document.is_preview();
  menus_[MenuCommand::ExportFrames]->setEnabled(can_export &&
                                                navigator->document.trace.totals().frames > 0);
  menus_[MenuCommand::ExportFinding]->setEnabled(can_export && navigator->finding());
  menus_[MenuCommand::Record]->setEnabled(recording_ == nullptr);
}

void MainWindow::perform(MenuCommand what) {
  switch (what) {
    case MenuCommand::Open: choose_trace(); break;
    case MenuCommand::Record:
      show_dialog(
          make_record_dialog([this](const RecordRequest& request) { record(request); }, this));
      break;
    case MenuCommand::ChooseEditor: choose_editor(); break;
    case MenuCommand::Quit: close(); break;
    case MenuCommand::ListKeys: show_dialog(menus_.make_key_list(this)); break;
    default: perform_in(*workspace_, what);
  }
}

void MainWindow::perform_in(Workspace& open, MenuCommand what) {
  Document& document = *open.document;
  const size_t finding = open.navigator.finding().value_or(0);
  switch (what) {
    case MenuCommand::ZoomIn: open.timeline->zoom_in(1); break;
    case MenuCommand::ZoomOut: open.timeline->zoom_in(-1); break;
    case MenuCommand::PanLeft: open.timeline->pan_right(-1); break;
    case MenuCommand::PanRight: open.timeline->pan_right(1); break;
    case MenuCommand::Focus: open.timeline->focus(); break;
    case MenuCommand::ShowAll: open.navigator.jump_to(document.range_of({}).widened(0.01)); break;
    case MenuCommand::GroupByAllocator:
      open.timeline->set_grouping(menus_[what]->isChecked() ? history::Grouping::Allocator
                                                            : history::Grouping::Type);
      break;
    case MenuCommand::ResetPanels: docks_.reset(); break;
    case MenuCommand::Back: open.navigator.back(); break;
    case MenuCommand::Forward: open.navigator.forward(); break;
    case MenuCommand::NextFinding: open.findings->step(true); break;
    case MenuCommand::PreviousFinding: open.findings->step(false); break;
    case MenuCommand::CopyText:
      copy(ui::finding_text(document.finding_report(finding), finding + 1), "the finding");
      break;
    case MenuCommand::CopySuppression:
      copy(suppression_for(document.history.findings[finding], document.history.findings,
                           document.symbols),
           "an entry for a --suppress file");
      break;
    case MenuCommand::Search:
      activateWindow();
      query_->setFocus();
      query_->selectAll();
      break;
    case MenuCommand::Deselect:
      // In a text field, Esc only gives the keyboard focus back to the timeline.
      if (qobject_cast<QLineEdit*>(QApplication::focusWidget()) == nullptr) {
        open.timeline->escape();
      }
      open.timeline->setFocus();
      break;
    case MenuCommand::Replay:
      show_dialog(make_replay_dialog(
          document, frames_to_preview(document, open.preview->wanted_frame()),
          [this](const ReplayRequest& request) { replay(request); }, open.centre.get()));
      break;
    case MenuCommand::ExportFrames: choose_export({frames_to_export(open)}); break;
    case MenuCommand::ExportFinding: choose_export({{}, finding + 1}); break;
    default: break;
  }
}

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
  const auto finish = [this, how](std::unique_ptr<Document> document, std::string error) {
    loading_.clear();
    if (document) {
      if (const size_t count = document->history.findings.size(); how.finding > count) {
        error = "there is no finding " + std::to_string(how.finding) + "; the trace has " +
                std::to_string(count);
      }
      show_document(std::move(document), error.empty() ? how.finding : 0);
    } else if (welcome_ != nullptr) {
      welcome_->show();
    } else if (workspace_->document->is_preview()) {
      delete missing_data_banner_;
      error += "; only the first calls of " +
               workspace_->document->source.path.filename().string() + " are shown";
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

void MainWindow::show_document(std::unique_ptr<Document> document, size_t finding) {
  // A user who has begun to look at the preview keeps their view when the whole trace arrives.
  std::optional<Navigator::ViewState> state;
  if (workspace_ && workspace_->document->is_preview() &&
      workspace_->document->source.path == document->source.path) {
    state = workspace_->navigator.state_if_changed();
  }
  const ItemRef first =
      finding == 0 ? document->first_finding() : ItemRef{ItemKind::Finding, finding - 1};
  replace_workspace(std::move(document));
  Navigator& navigator = workspace_->navigator;
  navigator.go_to(first);
  navigator.start_at(state);
  if (first) {
    docks_.raise_findings();
  }
}

void MainWindow::replace_workspace(std::unique_ptr<Document> document) {
  for (QWidget* old : std::initializer_list<QWidget*>{replaying_, welcome_, missing_data_banner_,
                                                      message_banner_}) {
    delete old;
  }
  workspace_.reset();

  menus_[MenuCommand::GroupByAllocator]->setChecked(false);
  workspace_ = std::make_unique<Workspace>(
      std::move(document),
      QList{menus_[MenuCommand::PreviousFinding], menus_[MenuCommand::NextFinding],
            menus_[MenuCommand::CopyText], menus_[MenuCommand::CopySuppression],
            menus_[MenuCommand::ExportFinding]},
      [this](const SourceLocation& location) { open_source(location); });
  query_->search_in(*workspace_);
  const Document& opened = *workspace_->document;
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
  connect(&workspace_->navigator, &Navigator::selection_changed, this,
          &MainWindow::update_commands);
  connect(&workspace_->navigator, &Navigator::history_changed, this, &MainWindow::update_commands);
  update_commands();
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
    menus_[event->button() == Qt::BackButton ? MenuCommand::Back : MenuCommand::Forward]->trigger();
  }
}

}  // namespace vkreel::timeline
