// The ruler and the rows, and what the pointer and the keys do there.
#pragma once

#include <QAbstractScrollArea>

#include "ui/timeline/canvas/picking.h"
#include "ui/timeline/canvas/raster.h"
#include "ui/timeline/core/navigator.h"

namespace vkreel::timeline {

class TimelineView : public QAbstractScrollArea {
 public:
  explicit TimelineView(Navigator& navigator, QWidget* parent = nullptr);

  // Zooming is around the pointer, or else the middle. Steps may be fractions, and negative.
  void zoom_in(double steps);
  void pan_right(double steps);

  // Zooms to the measured range, or else to the selection, or else to the whole trace.
  void focus();

  // Drops the measured range, or else the selection.
  void escape();

  void set_grouping(history::Grouping grouping);

  const Layout& layout() const { return layout_; }
  const FindingMarkers& markers() const { return markers_; }
  std::optional<TimeRange> measured() const { return measured_; }

  // Where in the viewport a time and a height of the layout are.
  QPoint point_at(double time, int y) const;

 protected:
  void paintEvent(QPaintEvent* event) override;
  void resizeEvent(QResizeEvent* event) override;
  void changeEvent(QEvent* event) override;
  bool viewportEvent(QEvent* event) override;
  void wheelEvent(QWheelEvent* event) override;
  void mousePressEvent(QMouseEvent* event) override;
  void mouseMoveEvent(QMouseEvent* event) override;
  void mouseReleaseEvent(QMouseEvent* event) override;
  void mouseDoubleClickEvent(QMouseEvent* event) override;

 private:
  struct Drag {
    QPoint start;
    TimeRange view;
    int scroll;
    bool measures;
    bool has_moved = false;
  };

  QRect plot() const;
  double time_at(double x) const;
  Scene scene() const;
  const Section* section_at(int y) const;
  Hit pick(QPoint point) const;
  void click(QPoint point);
  void zoom_at(double x, double steps);

  void follow_selection();
  void reveal();
  void scroll_to_selection();
  void update_layout();
  void draw_selection(const Scene& scene, QPainter& painter) const;
  void draw_measure(const Scene& scene, QPainter& painter) const;

  Navigator& navigator_;
  Document& document_;
  Layout layout_;
  FindingMarkers markers_;
  TextRenderer plain_;
  TextRenderer bold_;
  Raster raster_;
  std::optional<size_t> diagram_finding_;  // The finding of the layout's diagram.
  std::vector<PixelSpan> selected_rows_;
  std::optional<TimeRange> measured_;
  std::optional<Drag> drag_;
  std::optional<QPoint> pointer_;
};

}  // namespace vkreel::timeline
