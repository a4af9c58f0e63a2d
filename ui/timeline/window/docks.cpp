#include "ui/timeline/window/docks.h"

#include <QAction>
#include <QSettings>

namespace vkreel::timeline {
namespace {

constexpr const char* kPanelsSetting = "window/panels";

QDockWidget* make_dock(const QString& title, QMainWindow& window) {
  auto* dock = new QDockWidget(title, &window);
  dock->setObjectName(title + " dock");
  dock->toggleViewAction()->setEnabled(false);
  dock->hide();
  return dock;
}

}  // namespace

Docks::Docks(QMainWindow& window)
    : window_(window),
      findings_(make_dock("Findings", window)),
      objects_(make_dock("Objects", window)),
      calls_(make_dock("Calls", window)),
      inspector_(make_dock("Inspector", window)),
      preview_(make_dock("Frame", window)) {
  window.setCorner(Qt::BottomRightCorner, Qt::RightDockWidgetArea);
  window.setDockNestingEnabled(true);
}

void Docks::fill(const Workspace& workspace) {
  const std::array<QWidget*, 5> panels{workspace.findings.get(), workspace.objects.get(),
                                       workspace.calls.get(), workspace.inspector.get(),
                                       workspace.preview.get()};
  for (size_t i = 0; i < all_.size(); ++i) {
    all_[i]->setWidget(panels[i]);
    all_[i]->toggleViewAction()->setEnabled(true);
    panels[i]->show();
  }
  if (!std::exchange(is_filled_, true)) {
    reset();
    window_.restoreState(QSettings().value(kPanelsSetting).toByteArray());
  }
}

void Docks::reset() {
  for (QDockWidget* dock : all_) {
    dock->setFloating(false);
    window_.addDockWidget(
        dock == inspector_ || dock == preview_ ? Qt::RightDockWidgetArea : Qt::BottomDockWidgetArea,
        dock);
    dock->show();
  }
  window_.tabifyDockWidget(findings_, objects_);
  window_.tabifyDockWidget(objects_, calls_);
  findings_->raise();
  const int height = window_.height();
  window_.resizeDocks({inspector_}, {window_.width() * 24 / 100}, Qt::Horizontal);
  window_.resizeDocks({findings_, inspector_, preview_},
                      {height * 22 / 100, height * 64 / 100, height * 26 / 100}, Qt::Vertical);
}

void Docks::save_state() const {
  if (is_filled_) {
    QSettings().setValue(kPanelsSetting, window_.saveState());
  }
}

void Docks::raise_objects() const {
  objects_->show();
  objects_->raise();
}

QList<QAction*> Docks::toggles() const {
  QList<QAction*> actions;
  std::ranges::transform(all_, std::back_inserter(actions), &QDockWidget::toggleViewAction);
  return actions;
}

}  // namespace vkreel::timeline
