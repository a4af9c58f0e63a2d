// The main window's commands, each with its menu entry and keys, and the tool bar.
#include <QActionGroup>
#include <QApplication>
#include <QMenuBar>
#include <QSettings>
#include <QToolBar>

#include "ui/text/findings.h"
#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/core/theme.h"
#include "ui/timeline/window/main_window.h"
#include "ui/timeline/window/welcome.h"

namespace vkreel::timeline {
namespace {

constexpr auto kGestures = std::to_array<std::pair<const char*, const char*>>({
    {"Ctrl+wheel", "Zoom at the pointer"},
    {"Wheel", "Scroll the rows"},
    {"Drag, Shift+wheel", "Pan"},
    {"Shift+drag", "Measure a range; or drag in the ruler"},
    {"Click", "Select; on a title, fold or unfold"},
    {"Double click", "Focus"},
});

// The keys have "; " between them.
QAction* add_command(QMenu* menu, const QString& text, const QString& keys,
                     const std::function<void()>& perform) {
  QAction* action = menu->addAction(text, menu, perform);
  if (!keys.isEmpty()) {
    action->setShortcuts(QKeySequence::listFromString(keys));
  }
  // Keys must also work in a floating panel, which is a window of its own.
  action->setShortcutContext(Qt::ApplicationShortcut);
  const QString plain = action->text().remove('&');
  action->setIconText(plain);
  action->setToolTip(keys.isEmpty() ? plain : plain + " (" + action->shortcut().toString() + ")");
  return action;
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

QDialog* make_key_list(QMainWindow& window) {
  std::vector<std::pair<QString, QString>> rows;
  for (const QAction* title : window.menuBar()->actions()) {
    for (const QAction* action : title->menu()->actions()) {
      if (QString keys = QKeySequence::listToString(action->shortcuts()); !keys.isEmpty()) {
        rows.emplace_back(keys.remove("; Back").remove("; Forward").replace("; ", "  or  "),
                          action->text().remove('&'));
      }
    }
  }
  rows.insert(rows.end(), kGestures.begin(), kGestures.end());
  auto* dialog = new QDialog(&window);
  dialog->setWindowTitle("Keys");
  auto* grid = new QGridLayout(dialog);
  const int line = dialog->fontMetrics().height();
  grid->setContentsMargins(line, line, line, line);
  grid->setHorizontalSpacing(line);
  grid->setSizeConstraint(QLayout::SetFixedSize);

  const int half = static_cast<int>(rows.size() + 1) / 2;
  for (int i = 0; const auto& [keys, text] : rows) {
    QLabel* key_label = plain_label(keys);
    key_label->setFont(bold_font(dialog->font()));
    grid->addWidget(key_label, i % half, i / half * 2, Qt::AlignRight);
    grid->addWidget(plain_label(text), i % half, i / half * 2 + 1);
    ++i;
  }
  return dialog;
}

}  // namespace

QAction* MainWindow::add_trace_command(QMenu* menu, const QString& text, const QString& keys,
                                       const std::function<void()>& perform,
                                       std::function<bool()> condition) {
  return conditions_.emplace_back(add_command(menu, text, keys, perform), std::move(condition))
      .first;
}

void MainWindow::update_commands() {
  record_->setEnabled(recording_ == nullptr);
  for (const auto& [action, condition] : conditions_) {
    action->setEnabled(workspace_ && (!condition || condition()));
  }
}

void MainWindow::add_file_menu() {
  QMenu* menu = menuBar()->addMenu("&File");
  open_ = add_command(menu, "&Open…", "Ctrl+O", [this] { choose_trace(); });
  QMenu* recent = menu->addMenu("Open re&cent");
  connect(menu, &QMenu::aboutToShow, this, [this, recent] {
    recent->clear();
    for (const QString& path : recent_files()) {
      recent->addAction(as_menu_text(display_text(path.toStdString())), this,
                        [this, path] { open(native_path(path)); });
    }
    recent->setEnabled(!recent->isEmpty());
  });
  menu->addSeparator();
  record_ = add_command(menu, "&Record…", "Ctrl+N",
                        [this] { offer_job(make_record_dialog(this), recording_); });
  replay_ = add_trace_command(
      menu, "Re&play on…", "Ctrl+R",
      [this] { offer_job(make_replay_dialog(*workspace_), replaying_); },
      [this] { return replaying_ == nullptr && !document().is_preview(); });
  add_trace_command(
      menu, "E&xport frames…", "Ctrl+E",
      [this] { offer_job(make_export_dialog(*workspace_, 0), exporting_); },
      [this] { return can_export() && document().trace.totals().frames > 0; });
  menu->addSeparator();
  add_command(menu, "&Editor…", "", [this] { choose_editor(); });
  menu->addSeparator();
  add_command(menu, "&Quit", "Ctrl+Q", [this] { close(); });
}

void MainWindow::add_view_menu() {
  QMenu* menu = menuBar()->addMenu("&View");
  add_trace_command(menu, "Zoom &in", "W; +", [this] { workspace_->timeline->zoom_in(1); });
  add_trace_command(menu, "Zoom &out", "S; -", [this] { workspace_->timeline->zoom_in(-1); });
  add_trace_command(menu, "Pan &left", "A", [this] { workspace_->timeline->pan_right(-1); });
  add_trace_command(menu, "Pan &right", "D", [this] { workspace_->timeline->pan_right(1); });
  add_trace_command(menu, "&Focus on the selection", "F",
                    [this] { workspace_->timeline->focus(); });
  show_all_ = add_trace_command(menu, "Show the &whole trace", "0", [this] {
    navigator().jump_to(document().range_of({}).widened(0.01));
  });
  show_all_->setIconText("Whole trace");
  menu->addSeparator();
  by_allocator_ = add_trace_command(menu, "&Group objects by allocator", "G", [this] {
    workspace_->timeline->set_grouping(by_allocator_->isChecked() ? history::Grouping::Allocator
                                                                  : history::Grouping::Type);
  });
  by_allocator_->setIconText("By allocator");
  by_allocator_->setCheckable(true);
  menu->addSeparator();
  menu->addActions(docks_.toggles());
  add_trace_command(menu, "Reset the &panels", "", [this] { docks_.reset(); });
  menu->addSeparator();
  add_theme_menu(*menu);
}

void MainWindow::add_go_menu() {
  QMenu* menu = menuBar()->addMenu("&Go");
  back_ = add_trace_command(
      menu, "&Back", "Alt+Left; Back", [this] { navigator().back(); },
      [this] { return navigator().can_go_back(); });
  back_->setIconText("← Back");
  forward_ = add_trace_command(
      menu, "&Forward", "Alt+Right; Forward", [this] { navigator().forward(); },
      [this] { return navigator().can_go_forward(); });
  forward_->setIconText("Forward →");
  menu->addSeparator();
  add_trace_command(menu, "&Search", "/; Ctrl+F", [this] {
    activateWindow();
    query_->setFocus();
    query_->selectAll();
  });
  add_trace_command(menu, "&Deselect", "Esc", [this] {
    // In a text field, Esc only gives the keyboard focus back to the timeline.
    if (qobject_cast<QLineEdit*>(QApplication::focusWidget()) == nullptr) {
      workspace_->timeline->escape();
    }
    workspace_->timeline->setFocus();
  });
}

void MainWindow::add_findings_menu() {
  QMenu* menu = menuBar()->addMenu("Fi&ndings");
  const auto has_any = [this] { return !document().history.findings.empty(); };
  const auto has_chosen = [this] { return navigator().finding().has_value(); };
  const auto chosen = [this] { return navigator().finding().value_or(0); };
  const auto copy_text = [this, chosen] {
    copy(ui::finding_text(document().finding_report(chosen()), chosen() + 1), "the finding");
  };
  const auto copy_suppression = [this, chosen] {
    const std::vector<lifetime::Finding>& findings = document().history.findings;
    copy(suppression_for(findings[chosen()], findings, document().symbols),
         "an entry for a --suppress file");
  };
  QAction* previous = add_trace_command(
      menu, "&Previous finding", "P; Shift+F8", [this] { workspace_->findings->step(false); },
      has_any);
  previous->setIconText("Previous");
  QAction* next = add_trace_command(
      menu, "&Next finding", "N; F8", [this] { workspace_->findings->step(true); }, has_any);
  next->setIconText("Next");
  menu->addSeparator();
  finding_actions_ = {
      previous, next,
      add_trace_command(menu, "Copy as &text", "Ctrl+Shift+C", copy_text, has_chosen),
      add_trace_command(menu, "Copy as a &suppression", "Ctrl+Shift+S", copy_suppression,
                        has_chosen),
      add_trace_command(
          menu, "E&xport the finding…", "Ctrl+Shift+E",
          [this, chosen] { offer_job(make_export_dialog(*workspace_, chosen() + 1), exporting_); },
          [this, has_chosen] { return can_export() && has_chosen(); })};
  finding_actions_.last()->setIconText("Export…");
}

void MainWindow::add_commands() {
  add_file_menu();
  add_view_menu();
  add_go_menu();
  add_findings_menu();
  QAction* list_keys = add_command(menuBar()->addMenu("&Help"), "&Keys", "?; F1",
                                   [this] { show_dialog(make_key_list(*this)); });
  list_keys->setIconText("Keys ?");

  QToolBar* bar = addToolBar("Tools");
  bar->setObjectName("Tools");
  bar->setMovable(false);
  for (const auto& group :
       {QList{open_, record_, replay_}, {back_, forward_}, {show_all_, by_allocator_}}) {
    bar->addActions(group);
    bar->addSeparator();
  }
  bar->addWidget(query_);
  bar->addAction(list_keys);
  update_commands();
}

}  // namespace vkreel::timeline
