// The docks that hold the panels. Their arrangement is kept when another trace is opened, and from
// one run to the next.
#pragma once

#include <QDockWidget>
#include <QMainWindow>

#include "ui/timeline/window/workspace.h"

namespace vkreel::timeline {

class Docks {
 public:
  // The docks are hidden until fill() is called.
  explicit Docks(QMainWindow& window);

  void fill(const Workspace& workspace);
  void reset();
  void save_state() const;

  void raise_findings() const { findings_->raise(); }
  void raise_objects() const;
  QList<QAction*> toggles() const;

 private:
  QMainWindow& window_;
  QDockWidget* findings_;
  QDockWidget* objects_;
  QDockWidget* calls_;
  QDockWidget* inspector_;
  QDockWidget* preview_;
  std::array<QDockWidget*, 5> all_{findings_, objects_, calls_, inspector_, preview_};
  bool is_filled_ = false;
};

}  // namespace vkreel::timeline
