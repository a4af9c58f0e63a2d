#include "ui/timeline/canvas/overview.h"

#include <QMouseEvent>
#include <QToolTip>
#include <cmath>

#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {

Overview::Overview(Navigator& navigator, const FindingMarkers& markers, QWidget* parent)
    : QWidget(parent), navigator_(navigator), markers_(markers) {
  setAccessibleName("Overview");
  setSizePolicy(QSizePolicy::Expanding, QSizePolicy::Fixed);
  setAttribute(Qt::WA_OpaquePaintEvent);
  connect(&navigator, &Navigator::view_changed, this, qOverload<>(&QWidget::update));
}

// With margins, so that an icon at either end is not cut off.
TimeRange Overview::whole() const {
  return navigator_.document.range_of({}).widened(10.0 / std::max(width(), 100));
}

int Overview::x_of(double time) const {
  const double share = (time - whole().begin) / whole().length();
  return static_cast<int>(std::clamp(share, 0.0, 1.0) * (width() - 2)) + 1;
}

const history::FindingOccurrence* Overview::fault_at(int x) const {
  return markers_.pick(FindingMarkers::kEverywhere, axis(), x);
}

bool Overview::event(QEvent* event) {
  if (event->type() == QEvent::ToolTip) {
    const auto& help = static_cast<const QHelpEvent&>(*event);
    const history::FindingOccurrence* fault = fault_at(help.x());
    const QString text =
        fault != nullptr
            ? pick_of(navigator_.document, *fault).tooltip
            : "The whole trace, with how many calls were made when.\nDrag to move the view.";
    QToolTip::showText(help.globalPos(), as_tooltip(text), this,
                       QRect(help.x() - 3, 0, 7, height()));
    return true;
  }
  if (event->type() == QEvent::PaletteChange) {
    picture_ = {};
  }
  return QWidget::event(event);
}

QPixmap Overview::draw_trace() const {
  const Theme& theme = current_theme();
  const Axis all = axis();
  // Calls are summed over a few columns, to smooth out the gaps between frames.
  std::vector<double> counts;
  for (int x = 0; x < all.width(); ++x) {
    counts.push_back(all.first_call(x + 4) - all.first_call(x - 3));
  }
  const double most = std::max(std::ranges::max(counts), 1.0);
  std::vector<std::pair<int, int>> heights;
  for (const double count : counts) {
    // On a linear scale, the burst of calls while a level loads would flatten everything else.
    heights.emplace_back(0, static_cast<int>(std::ceil(std::sqrt(count / most) * (height() - 4))));
  }
  Raster raster;
  raster.begin(std::vector(heights.size(), theme.background), height());
  raster.fill_columns(heights, {0, height() - 1}, 0, blend(theme.background, theme.memory, 0.45));
  raster.fill({0, width()}, {height() - 1, height()}, theme.line);
  markers_.visit(FindingMarkers::kEverywhere, all,
                 [&](const history::FindingOccurrence&, lifetime::Severity severity, int x) {
                   raster.icon(severity, x, {0, height()});
                 });
  QPixmap picture(size() * devicePixelRatio());
  picture.setDevicePixelRatio(devicePixelRatio());
  QPainter painter(&picture);
  raster.paint(painter, TextRenderer(font()), fontMetrics().height() - 2);
  return picture;
}

void Overview::paintEvent(QPaintEvent* /*event*/) {
  if (picture_.size() != size() * devicePixelRatio()) {
    picture_ = draw_trace();
  }
  QPainter painter(this);
  painter.drawPixmap(0, 0, picture_);
  // The rectangle of a short view is widened, so that it can surround an icon.
  const int begin = x_of(navigator_.view().begin);
  const int end = x_of(navigator_.view().end);
  const int spare = std::max(0, (fontMetrics().height() + 4 - (end - begin)) / 2);
  QColor tint = current_theme().accent;
  painter.setPen(QPen(tint, 2));
  tint.setAlpha(28);
  painter.setBrush(tint);
  painter.drawRect(begin - spare, 1, end - begin + 2 * spare, height() - 2);
}

TimeRange Overview::view_around(int x) const {
  const double middle = axis().time_at(x);
  const double half = navigator_.view().length() / 2;
  return {middle - half, middle + half};
}

void Overview::mousePressEvent(QMouseEvent* event) {
  is_dragging_ = false;
  if (event->button() != Qt::LeftButton) {
    event->ignore();
  } else if (const history::FindingOccurrence* fault = fault_at(event->pos().x())) {
    navigator_.go_to({ItemKind::Finding, fault->finding});
  } else {
    is_dragging_ = true;
    navigator_.jump_to(view_around(event->pos().x()));
  }
}

void Overview::mouseMoveEvent(QMouseEvent* event) {
  if (is_dragging_) {
    navigator_.set_view(view_around(event->pos().x()));
  }
}

}  // namespace vkreel::timeline
