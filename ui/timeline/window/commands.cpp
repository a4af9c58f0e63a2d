#include "ui/timeline/window/commands.h"

#include <QGridLayout>
#include <QLabel>
#include <QMenuBar>

#include "ui/timeline/core/theme.h"
#include "ui/timeline/core/wording.h"

namespace vkreel::timeline {
namespace {

enum class Needs : uint8_t { Nothing, Document, Findings, ChosenFinding };

struct Entry {
  Do what;
  const char* menu;
  const char* text;
  const char* keys;  // With "; " between them.
  Needs needs;
  bool starts_group = false;
  const char* on_button = nullptr;
};

constexpr auto kEntries = std::to_array<Entry>({
    {Do::Open, "&File", "&Open…", "Ctrl+O", Needs::Nothing},
    {Do::Record, "&File", "&Record…", "Ctrl+N", Needs::Nothing, true},
    {Do::Replay, "&File", "Re&play on…", "Ctrl+R", Needs::Document},
    {Do::ExportFrames, "&File", "E&xport frames…", "Ctrl+E", Needs::Document},
    {Do::ChooseEditor, "&File", "&Editor…", "", Needs::Nothing, true},
    {Do::Quit, "&File", "&Quit", "Ctrl+Q", Needs::Nothing, true},
    {Do::ZoomIn, "&View", "Zoom &in", "W; +", Needs::Document},
    {Do::ZoomOut, "&View", "Zoom &out", "S; -", Needs::Document},
    {Do::PanLeft, "&View", "Pan &left", "A", Needs::Document},
    {Do::PanRight, "&View", "Pan &right", "D", Needs::Document},
    {Do::Focus, "&View", "&Focus on the selection", "F", Needs::Document},
    {Do::ShowAll, "&View", "Show the &whole trace", "0", Needs::Document, false, "Whole trace"},
    {Do::GroupByAllocator, "&View", "&Group objects by allocator", "G", Needs::Document, true,
     "By allocator"},
    {Do::ResetPanels, "&View", "Reset the &panels", "", Needs::Document, true},
    {Do::Back, "&Go", "&Back", "Alt+Left; Back", Needs::Document, false, "← Back"},
    {Do::Forward, "&Go", "&Forward", "Alt+Right; Forward", Needs::Document, false, "Forward →"},
    {Do::Search, "&Go", "&Search", "/; Ctrl+F", Needs::Document, true},
    {Do::Deselect, "&Go", "&Deselect", "Esc", Needs::Document},
    {Do::PreviousFinding, "Fi&ndings", "&Previous finding", "P; Shift+F8", Needs::Findings, false,
     "Previous"},
    {Do::NextFinding, "Fi&ndings", "&Next finding", "N; F8", Needs::Findings, false, "Next"},
    {Do::CopyText, "Fi&ndings", "Copy as &text", "Ctrl+Shift+C", Needs::ChosenFinding, true},
    {Do::CopySuppression, "Fi&ndings", "Copy as a &suppression", "Ctrl+Shift+S",
     Needs::ChosenFinding},
    {Do::ExportFinding, "Fi&ndings", "E&xport the finding…", "Ctrl+Shift+E", Needs::ChosenFinding,
     false, "Export…"},
    {Do::ListKeys, "&Help", "&Keys", "?; F1", Needs::Nothing, false, "Keys ?"},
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

Commands::Commands(QMainWindow& window, const std::function<void(Do)>& perform) {
  QMenu* menu = nullptr;
  for (const Entry& entry : kEntries) {
    if (menu == nullptr || menu->title() != entry.menu) {
      menu = window.menuBar()->addMenu(entry.menu);
    } else if (entry.starts_group) {
      menu->addSeparator();
    }
    QAction* action = menu->addAction(entry.text);
    action->setShortcuts(*entry.keys != '\0' ? QKeySequence::listFromString(entry.keys)
                                             : QList<QKeySequence>());
    // A floating panel is a window of its own.
    action->setShortcutContext(Qt::ApplicationShortcut);
    const QString text = action->text().remove('&');
    action->setIconText(entry.on_button != nullptr ? entry.on_button : text);
    action->setToolTip(
        action->shortcut().isEmpty() ? text : text + " (" + action->shortcut().toString() + ")");
    action->setCheckable(entry.what == Do::GroupByAllocator);
    QObject::connect(action, &QAction::triggered, &window,
                     [perform, what = entry.what] { perform(what); });
    actions_[entry.what] = action;
    menus_[entry.what] = menu;
  }
}

void Commands::enable_for(bool has_document, bool has_findings, bool has_chosen_finding) const {
  const std::array met{true, has_document, has_findings, has_chosen_finding};
  for (const Entry& entry : kEntries) {
    actions_.at(entry.what)->setEnabled(met[static_cast<size_t>(entry.needs)]);
  }
}

QDialog* Commands::make_key_list(QWidget* parent) const {
  std::vector<std::pair<QString, QString>> rows;
  for (const Entry& entry : kEntries) {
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
    key_label->setFont(emboldened(dialog->font()));
    grid->addWidget(key_label, i % half, i / half * 2, Qt::AlignRight);
    grid->addWidget(plain_label(text), i % half, i / half * 2 + 1);
    ++i;
  }
  return dialog;
}

}  // namespace vkreel::timeline
