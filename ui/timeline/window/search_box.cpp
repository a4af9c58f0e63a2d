#include "ui/timeline/window/search_box.h"

#include <QApplication>
#include <QRegularExpression>

#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

// For "call 1234" or "frame 50"; none for any other query.
ItemRef parse_call_or_frame(const QString& query) {
  static const QRegularExpression pattern(R"(^\s*(call|frame)\s+(\d[\d,]*)\s*$)",
                                          QRegularExpression::CaseInsensitiveOption);
  const QRegularExpressionMatch match = pattern.match(query);
  if (!match.hasMatch()) {
    return {};
  }
  return {match.captured(1).toLower() == "call" ? ItemKind::Call : ItemKind::Frame,
          match.captured(2).remove(',').toULongLong()};
}

}  // namespace

SearchBox::SearchBox(const Docks& docks, QStatusBar& status) : docks_(docks), status_(status) {
  setObjectName("Search");
  setPlaceholderText(
      "/  Search by name, type, handle or id; or go to \"call 1200\" or \"frame 50\"");
  setClearButtonEnabled(true);
  setEnabled(false);
  // A million objects take a moment to search, so the search waits for a pause in typing.
  debounce_.setSingleShot(true);
  debounce_.setInterval(std::chrono::milliseconds(150));
  connect(this, &QLineEdit::textChanged, &debounce_, qOverload<>(&QTimer::start));
  connect(&debounce_, &QTimer::timeout, this, &SearchBox::filter);
  connect(this, &QLineEdit::returnPressed, this, &SearchBox::go_to_match);
}

void SearchBox::search_in(Workspace& workspace) {
  workspace_ = &workspace;
  clear();
  setEnabled(true);
}

void SearchBox::filter() {
  debounce_.stop();
  const QString query = parse_call_or_frame(text()) ? QString() : text().trimmed();
  workspace_->objects->search(query);
  status_.clearMessage();
  if (!query.isEmpty()) {
    docks_.raise_objects();
    status_.showMessage("Found " +
                        count_text(workspace_->objects->list().items().size(), "object") +
                        ". Enter goes to the next, and Shift+Enter to the previous.");
  }
}

void SearchBox::go_to_match() {
  filter();
  const ItemRef item = parse_call_or_frame(text());
  if (!item) {
    workspace_->objects->step(!QApplication::keyboardModifiers().testFlag(Qt::ShiftModifier));
    return;
  }
  workspace_->navigator.go_to(item);
  if (workspace_->navigator.selected() == item) {
    workspace_->timeline->setFocus();
  } else {
    status_.showMessage("The trace has no " + text().simplified());
  }
}

}  // namespace vkreel::timeline
