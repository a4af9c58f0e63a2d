#include "ui/timeline/window/menus.h"

#include <QGridLayout>
#include <QLabel>
#include <QMenuBar>

#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/core/theme.h"

namespace vkreel::timeline {
namespace {

enum class Prerequisite : uint8_t { Nothing, Document, Findings, ChosenFinding };

struct MenuEntry {
  MenuCommand what;
  const char* menu;
  const char* text;
  const char* keys;  // With "; " between them.
  Prerequisite needs;
  bool starts_group = false;
  const char* on_button = nullptr;
};

constexpr auto kMenuEntries = std::to_array<MenuEntry>({
    {MenuCommand::Open, "&File", "&Open…", "Ctrl+O", Prerequisite::Nothing},
    {MenuCommand::Record, "&File", "&Record…", "Ctrl+N", Prerequisite::Nothing, true},
    {MenuCommand::Replay, "&File", "Re&play on…", "Ctrl+R", Prerequisite::Document},
    {MenuCommand::ExportFrames, "&File", "E&xport frames…", "Ctrl+E", Prerequisite::Document},
    {MenuCommand::ChooseEditor, "&File", "&Editor…", "", Prerequisite::Nothing, true},
    {MenuCommand::Quit, "&File", "&Quit", "Ctrl+Q", Prerequisite::Nothing, true},
    {MenuCommand::ZoomIn, "&View", "Zoom &in", "W; +", Prerequisite::Document},
    {MenuCommand::ZoomOut, "&View", "Zoom &out", "S; -", Prerequisite::Document},
    {MenuCommand::PanLeft, "&View", "Pan &left", "A", Prerequisite::Document},
    {MenuCommand::PanRight, "&View", "Pan &right", "D", Prerequisite::Document},
    {MenuCommand::Focus, "&View", "&Focus on the selection", "F", Prerequisite::Document},
    {MenuCommand::ShowAll, "&View", "Show the &whole trace", "0", Prerequisite::Document, false,
     "Whole trace"},
    {MenuCommand::GroupByAllocator, "&View", "&Group objects by allocator", "G",
     Prerequisite::Document, true, "By allocator"},
    {MenuCommand::ResetPanels, "&View", "Reset the &panels", "", Prerequisite::Document, true},
    {MenuCommand::Back, "&Go", "&Back", "Alt+Left; Back", Prerequisite::Document, false, "← Back"},
    {MenuCommand::Forward, "&Go", "&Forward", "Alt+Right; Forward", Prerequisite::Document, false,
     "Forward →"},
    {MenuCommand::Search, "&Go", "&Search", "/; Ctrl+F", Prerequisite::Document, true},
    {MenuCommand::Deselect, "&Go", "&Deselect", "Esc", Prerequisite::Document},
    {MenuCommand::PreviousFinding, "Fi&ndings", "&Previous finding", "P; Shift+F8",
     Prerequisite::Findings, false, "Previous"},
    {MenuCommand::NextFinding, "Fi&ndings", "&Next finding", "N; F8", Prerequisite::Findings, false,
     "Next"},
    {MenuCommand::CopyText, "Fi&ndings", "Copy as &text", "Ctrl+Shift+C",
     Prerequisite::ChosenFinding, true},
    {MenuCommand::CopySuppression, "Fi&ndings", "Copy as a &suppression", "Ctrl+Shift+S",
     Prerequisite::ChosenFinding},
    {MenuCommand::ExportFinding, "Fi&ndings", "E&xport the finding…", "Ctrl+Shift+E",
     Prerequisite::ChosenFinding, false, "Export…"},
    {MenuCommand::ListKeys, "&Help", "&Keys", "?; F1", Prerequisite::Nothing, false, "Keys ?"},
});

constexpr auto kGestures = std::to_array<std::pair<const char*, const char*>>({
    {"Ctrl+wheel", "Zoom at the pointer"},
    {"Wheel", "Scroll the rows"},
    {"Drag, Shift+wheel", "Pan"},
    {"Shift+drag", "Measure a range; or drag in the ruler"},
    {"Click", "Select; on a title, fold or unfold"},
    {"Double click", "Focus"},
});

}  // namespace

Menus::Menus(QMainWindow& window, const std::function<void(MenuCommand)>& perform) {
  QMenu* menu = nullptr;
  for (const MenuEntry& entry : kMenuEntries) {
    if (menu == nullptr || menu->title() != entry.menu) {
      menu = window.menuBar()->addMenu(entry.menu);
    } else if (entry.starts_group) {
      menu->addSeparator();
    }
    QAction* action = menu->addAction(entry.text);
    action->setShortcuts(*entry.keys != '\0' ? QKeySequence::listFromString(entry.keys)
                                             : QList<QKeySequence>());
    // Keys must also work in a floating panel, which is a window of its own.
    action->setShortcutContext(Qt::ApplicationShortcut);
    const QString text = action->text().remove('&');
    action->setIconText(entry.on_button != nullptr ? entry.on_button : text);
    action->setToolTip(
        action->shortcut().isEmpty() ? text : text + " (" + action->shortcut().toString() + ")");
    action->setCheckable(entry.what == MenuCommand::GroupByAllocator);
    QObject::connect(action, &QAction::triggered, &window,
                     [perform, what = entry.what] { perform(what); });
    actions_[entry.what] = action;
    menus_[entry.what] = menu;
  }
}

void Menus::enable_for(bool has_document, bool has_findings, bool has_chosen_finding) const {
  const std::array met{true, has_document, has_findings, has_chosen_finding};
  for (const MenuEntry& entry : kMenuEntries) {
    actions_.at(entry.what)->setEnabled(met[static_cast<size_t>(entry.needs)]);
  }
}

QDialog* Menus::make_key_list(QWidget* parent) const {
  std::vector<std::pair<QString, QString>> rows;
  for (const MenuEntry& entry : kMenuEntries) {
    if (*entry.keys != '\0') {
      rows.emplace_back(
          QString(entry.keys).remove("; Back").remove("; Forward").replace("; ", "  or  "),
          QString(entry.text).remove('&'));
    }
  }
  rows.insert(rows.end(), kGestures.begin(), kGestures.end());
  auto* dialog = new QDialog(parent);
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

}  // namespace vkreel::timeline
