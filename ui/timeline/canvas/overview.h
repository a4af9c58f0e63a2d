// The whole trace on one strip: how busy the program was, the findings, and what is in view.
#pragma once

#include <QWidget>

#include "ui/timeline/canvas/timeline_view.h"

namespace vkreel::timeline {

class Overview : public QWidget {
 public:
  Overview(Navigator& navigator, const FindingMarkers& markers, QWidget* parent = nullptr);

  QSize sizeHint() const override { return {0, 2 * fontMetrics().height()}; }
  int x_of(double time) const;

 protected:
  bool event(QEvent* event) override;
  void paintEvent(QPaintEvent* event) override;
  void mousePressEvent(QMouseEvent* event) override;
  void mouseMoveEvent(QMouseEvent* event) override;

 private:
  TimeRange whole() const;
  Axis axis() const { return {navigator_.document.clock(), whole(), width()}; }
  const history::FindingOccurrence* fault_at(int x) const;
  QPixmap draw_trace() const;
  TimeRange view_around(int x) const;

  Navigator& navigator_;
  const FindingMarkers& markers_;
  QPixmap picture_;  // Everything but the view's rectangle, which alone changes.
  bool is_dragging_ = false;
};

}  // namespace vkreel::timeline
