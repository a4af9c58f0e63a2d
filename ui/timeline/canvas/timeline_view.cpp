#include "ui/timeline/canvas/timeline_view.h"

#include <QApplication>
#include <QScrollBar>
#include <QToolTip>
#include <QWheelEvent>
#include <cmath>

#include "ui/timeline/canvas/drawing.h"
#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

constexpr double kZoomStep = 1.3;
constexpr double kPanStep = 0.08;
constexpr double kWheelNotch = 120;

// In nanoseconds. A call that the recording did not time has no length to zoom to.
constexpr double kShortestFocus = 5000;

TimeRange shifted(TimeRange range, double by) { return {range.begin + by, range.end + by}; }

}  // namespace

TimelineView::TimelineView(Navigator& navigator, QWidget* parent)
    : QAbstractScrollArea(parent),
      navigator_(navigator),
      document_(navigator.document),
      layout_(document_, fontMetrics().height()),
      markers_(document_.history, layout_.grouping()),
      plain_(font()),
      bold_(bold_font(font())) {
  setAccessibleName("Timeline");
  setFrameShape(QFrame::NoFrame);
  setFocusPolicy(Qt::StrongFocus);
  setVerticalScrollBarPolicy(Qt::ScrollBarAlwaysOn);
  viewport()->setMouseTracking(true);
  viewport()->setAttribute(Qt::WA_OpaquePaintEvent);
  connect(&navigator, &Navigator::view_changed, viewport(), qOverload<>(&QWidget::update));
  connect(&navigator, &Navigator::selection_changed, this, &TimelineView::follow_selection);
  connect(&navigator, &Navigator::reveal_requested, this, &TimelineView::reveal);
  connect(&navigator, &Navigator::history_stepped, this, &TimelineView::scroll_to_selection);
}

QRect TimelineView::plot() const {
  const int titles =
      std::min(13 * layout_.line_height() + viewport()->width() / 40, viewport()->width() / 3);
  return viewport()->rect().adjusted(titles, ruler_height(document_, layout_.line_height()), 0, 0);
}

double TimelineView::time_at(double x) const {
  const TimeRange view = navigator_.view();
  return view.begin + (x - plot().left()) * view.length() / std::max(plot().width(), 1);
}

QPoint TimelineView::point_at(double time, int y) const {
  return plot().topLeft() + QPoint(scene().axis.column_at(time), y - verticalScrollBar()->value());
}

Scene TimelineView::scene() const {
  const int top = verticalScrollBar()->value();
  return {document_,
          layout_,
          markers_,
          current_theme(),
          plain_,
          bold_,
          Axis(document_.clock(), navigator_.view(), plot().width()),
          {top, top + plot().height()}};
}

void TimelineView::zoom_at(double x, double steps) {
  const TimeRange view = navigator_.view();
  const double pivot = time_at(x);
  const double factor =
      navigator_.allowed_length(view.length() * std::pow(kZoomStep, -steps)) / view.length();
  navigator_.set_view({pivot + (view.begin - pivot) * factor, pivot + (view.end - pivot) * factor});
}

void TimelineView::zoom_in(double steps) {
  zoom_at(pointer_ && pointer_->x() >= plot().left() ? pointer_->x() : plot().center().x(), steps);
}

void TimelineView::pan_right(double steps) {
  navigator_.set_view(shifted(navigator_.view(), steps * kPanStep * navigator_.view().length()));
}

void TimelineView::focus() {
  const ItemRef target = navigator_.selected();
  if (measured_) {
    navigator_.jump_to(measured_->widened(0.05));
    return;
  }
  const TimeRange range = document_.range_of(target);
  const double margin =
      std::max(range.length() * (target ? 0.15 : 0.01), range.length() > 0 ? 0 : kShortestFocus);
  navigator_.jump_to(target.kind == ItemKind::Finding
                         ? layout_.diagram()->view
                         : TimeRange{range.begin - margin, range.end + margin});
  scroll_to_selection();
}

void TimelineView::escape() {
  if (std::exchange(measured_, std::nullopt)) {
    viewport()->update();
  } else {
    navigator_.deselect();
  }
}

void TimelineView::set_grouping(history::Grouping grouping) {
  if (grouping != layout_.grouping()) {
    layout_.set_grouping(grouping);
    markers_ = FindingMarkers(document_.history, grouping);
    update_layout();
  }
}

void TimelineView::follow_selection() {
  if (std::exchange(diagram_finding_, navigator_.finding()) != navigator_.finding()) {
    layout_.set_diagram(diagram_finding_
                            ? std::optional(FindingDiagram(document_, *diagram_finding_))
                            : std::nullopt);
  }
  update_layout();
}

void TimelineView::reveal() {
  const ItemRef target = navigator_.selected();
  const TimeRange view = navigator_.view();
  const TimeRange range = document_.range_of(target);
  const bool is_tiny = target.kind != ItemKind::Call && range.length() < view.length() / 50;
  if (target.kind == ItemKind::Finding) {
    navigator_.set_view(layout_.diagram()->view);
  } else if (target.kind == ItemKind::Frame || is_tiny) {
    navigator_.set_view(range.widened(target.kind == ItemKind::Frame ? 0.15 : 1));
  } else if (range.end < view.begin || range.begin > view.end) {
    navigator_.set_view(shifted(view, range.begin - view.begin - view.length() / 3));
  }
  scroll_to_selection();
}

void TimelineView::scroll_to_selection() {
  layout_.unfold(navigator_.selected());
  update_layout();
  QScrollBar& bar = *verticalScrollBar();
  const PixelSpan visible{bar.value(), bar.value() + plot().height()};
  const auto is_visible = [&](PixelSpan row) {
    return row.begin >= visible.begin && row.end <= visible.end;
  };
  if (navigator_.selected().kind == ItemKind::Finding) {
    bar.setValue(0);
  } else if (!selected_rows_.empty() && std::ranges::none_of(selected_rows_, is_visible)) {
    bar.setValue(selected_rows_[0].middle() - visible.size() / 2);
  }
}

void TimelineView::update_layout() {
  selected_rows_ = layout_.rows_of(navigator_.selected());
  verticalScrollBar()->setRange(0, std::max(0, layout_.height() - plot().height()));
  verticalScrollBar()->setPageStep(plot().height());
  verticalScrollBar()->setSingleStep(layout_.row_height());
  viewport()->update();
}

void TimelineView::resizeEvent(QResizeEvent* /*event*/) { update_layout(); }

void TimelineView::changeEvent(QEvent* event) {
  if (event->type() == QEvent::FontChange) {
    plain_ = TextRenderer(font());
    bold_ = TextRenderer(bold_font(font()));
    layout_.set_line_height(fontMetrics().height());
    update_layout();
  }
  QAbstractScrollArea::changeEvent(event);
}

void TimelineView::paintEvent(QPaintEvent* /*event*/) {
  const Scene shown = scene();
  const QRect area = plot();
  QPainter painter(viewport());
  const auto paint_in = [&](QRect part, auto draw) {
    painter.save();
    painter.setClipRect(part);
    painter.translate(part.topLeft());
    draw();
    painter.restore();
  };
  painter.fillRect(0, 0, viewport()->width(), area.top(), shown.theme.gutter);
  painter.fillRect(0, area.top() - 1, viewport()->width(), 1, shown.theme.line);
  draw_ruler_titles(shown, area.left(), painter);
  paint_in({area.left(), 0, area.width(), area.top()}, [&] { draw_ruler(shown, painter); });
  paint_in({0, area.top(), area.left(), area.height()},
           [&] { draw_titles(shown, area.left(), painter); });
  paint_in(area, [&] {
    draw_rows(shown, raster_);
    raster_.paint(painter, plain_, layout_.line_height() - 2);
    draw_legends(shown, painter);
    draw_selection(shown, painter);
    if (layout_.diagram()) {
      draw_diagram(shown, painter);
    }
  });
  paint_in({area.left(), 0, area.width(), viewport()->height()},
           [&] { draw_measure(shown, painter); });
}

void TimelineView::draw_selection(const Scene& shown, QPainter& painter) const {
  const ItemRef target = navigator_.selected();
  if (!target || target.kind == ItemKind::Finding) {
    return;
  }
  const PixelSpan x = shown.columns_of(document_.range_of(target));
  const QRgb accent = shown.theme.accent;
  if (target.kind == ItemKind::Frame || target.kind == ItemKind::Call) {
    painter.fillRect(x.begin, 0, 1, shown.visible.size(), accent);
  }
  if (target.kind == ItemKind::Frame) {
    painter.fillRect(x.end, 0, 1, shown.visible.size(), accent);
  }
  painter.setPen(QPen(QColor(accent), 2));
  for (const PixelSpan row : selected_rows_) {
    if (const PixelSpan y = shown.on_screen(row); y.end > 0 && y.begin < shown.visible.size()) {
      painter.drawRect(x.begin - 1, y.begin + 1, x.size() + 2, y.size() - 2);
    }
  }
}

void TimelineView::draw_measure(const Scene& shown, QPainter& painter) const {
  if (!measured_) {
    return;
  }
  const PixelSpan x = shown.columns_of(*measured_);
  QColor tint = shown.theme.accent;
  painter.fillRect(x.begin, 0, 1, viewport()->height(), tint);
  painter.fillRect(x.end, 0, 1, viewport()->height(), tint);
  const auto call_at = [&](double time) {
    return document_.clock().call_at(static_cast<history::Time>(time));
  };
  const QString text = duration_text(measured_->length()) + ", " +
                       count_text(call_at(measured_->end) - call_at(measured_->begin), "call");
  const int length = plain_.width_of(text) + 12;
  const QRect label(std::max(0, std::min(x.middle() - length / 2, shown.axis.width() - length)), 0,
                    length, layout_.row_height());
  painter.fillRect(x.begin, label.center().y(), x.size(), 2, tint);
  painter.fillRect(label, tint);
  plain_.draw(painter, text, label.left() + 6, {0, label.height()}, shown.theme.background);
  tint.setAlpha(24);
  painter.fillRect(x.begin, label.height(), x.size(), viewport()->height(), tint);
}

const Section* TimelineView::section_at(int y) const {
  const int layout_y = y - plot().top() + verticalScrollBar()->value();
  const std::span<const Section> sections = layout_.sections_in({layout_y, layout_y + 1});
  return y >= plot().top() && !sections.empty() ? sections.data() : nullptr;
}

Hit TimelineView::pick(QPoint point) const {
  const QPoint in_plot = point - plot().topLeft();
  if (in_plot.x() >= 0) {
    return in_plot.y() < 0
               ? pick_in_ruler(scene(), in_plot.x())
               : pick_in_rows(scene(), in_plot + QPoint(0, verticalScrollBar()->value()));
  }
  const Section* section = section_at(point.y());
  if (section == nullptr) {
    return {};
  }
  const FindingDiagram::Row* row =
      section->kind == Section::Kind::Diagram ? &layout_.diagram()->rows[section->id] : nullptr;
  const bool names_object = row != nullptr && (row->kind == FindingDiagram::Row::Kind::Object ||
                                               row->kind == FindingDiagram::Row::Kind::Queue);
  return {names_object ? ItemRef{ItemKind::Object, row->id} : ItemRef(), section->title};
}

bool TimelineView::viewportEvent(QEvent* event) {
  if (event->type() == QEvent::ToolTip) {
    const auto& help = static_cast<const QHelpEvent&>(*event);
    QToolTip::showText(help.globalPos(), as_tooltip(pick(help.pos()).tooltip), viewport(),
                       QRect(help.pos() - QPoint(3, 3), QSize(7, 7)));
    return true;
  }
  if (event->type() == QEvent::Leave) {
    pointer_.reset();
  }
  return QAbstractScrollArea::viewportEvent(event);
}

void TimelineView::wheelEvent(QWheelEvent* event) {
  const QPoint turn = event->angleDelta();
  if (event->modifiers().testFlag(Qt::ControlModifier)) {
    zoom_at(std::max<double>(event->position().x(), plot().left()), turn.y() / kWheelNotch);
  } else if (event->modifiers().testFlag(Qt::ShiftModifier) ||
             std::abs(turn.x()) > std::abs(turn.y())) {
    pan_right(-(turn.x() != 0 ? turn.x() : turn.y()) / kWheelNotch);
  } else {
    QAbstractScrollArea::wheelEvent(event);
  }
}

void TimelineView::mousePressEvent(QMouseEvent* event) {
  if (event->button() == Qt::LeftButton || event->button() == Qt::MiddleButton) {
    const bool measures =
        event->modifiers().testFlag(Qt::ShiftModifier) || event->pos().y() < plot().top();
    drag_ = Drag{event->pos(), navigator_.view(), verticalScrollBar()->value(), measures};
  } else {
    event->ignore();
  }
}

void TimelineView::mouseMoveEvent(QMouseEvent* event) {
  pointer_ = event->pos();
  if (!drag_) {
    return;
  }
  const QPoint moved = event->pos() - drag_->start;
  drag_->has_moved |= moved.manhattanLength() >= QApplication::startDragDistance();
  if (drag_->has_moved && drag_->measures) {
    const auto [from, to] = std::minmax({time_at(drag_->start.x()), time_at(event->pos().x())});
    measured_ = TimeRange{from, to};
    viewport()->update();
  } else if (drag_->has_moved) {
    viewport()->setCursor(Qt::ClosedHandCursor);
    navigator_.set_view(
        shifted(drag_->view, -moved.x() * drag_->view.length() / std::max(plot().width(), 1)));
    verticalScrollBar()->setValue(drag_->scroll - moved.y());
  }
}

void TimelineView::mouseReleaseEvent(QMouseEvent* event) {
  viewport()->unsetCursor();
  const std::optional<Drag> ended = std::exchange(drag_, std::nullopt);
  if (ended && !ended->has_moved && event->button() == Qt::LeftButton) {
    click(event->pos());
  }
}

void TimelineView::click(QPoint point) {
  const ItemRef target = pick(point).target;
  const Section* section = section_at(point.y());
  if (target.kind == ItemKind::Finding) {
    navigator_.go_to(target);
  } else if (target) {
    navigator_.select(target);
  } else if (section != nullptr && section->fold != Section::Fold::Never &&
             (point.x() < plot().left() ||
              (section->fold == Section::Fold::Closed && section->rows == 0))) {
    // If a long section is folded while its top is scrolled out of sight, scroll back to its top.
    const int top = std::min(verticalScrollBar()->value(), section->y.begin);
    layout_.toggle(*section);
    update_layout();
    verticalScrollBar()->setValue(top);
  }
}

void TimelineView::mouseDoubleClickEvent(QMouseEvent* event) {
  if (event->button() == Qt::LeftButton && navigator_.selected() &&
      pick(event->pos()).target == navigator_.selected()) {
    measured_.reset();
    focus();
  }
}

}  // namespace vkreel::timeline
