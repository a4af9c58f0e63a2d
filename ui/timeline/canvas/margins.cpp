#include <cmath>

#include "base/text.h"
#include "ui/timeline/canvas/drawing.h"
#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

constexpr int kPadding = 6;

// Rounds up to one of 1, 2, 5, 10, 20...
double round_step(double least) {
  const double decade = std::pow(10.0, std::floor(std::log10(std::max(least, 1.0))));
  for (const double factor : {1, 2, 5}) {
    if (factor * decade >= least) {
      return factor * decade;
    }
  }
  return 10 * decade;
}

void draw_times(const Scene& scene, QPainter& painter, PixelSpan y) {
  const TimeRange range = scene.axis.range();
  const double per_pixel = range.length() / scene.axis.width();
  const int label_width = scene.plain.width_of(time_text(range.end, 100 * per_pixel));
  const double step = round_step((label_width + 36) * per_pixel);
  for (double tick = std::max(0.0, std::ceil(range.begin / step)); tick * step < range.end;
       ++tick) {
    const int x = scene.axis.column_at(tick * step);
    painter.fillRect(x, y.begin + 3, 1, y.size() - 3, scene.theme.faint_text);
    const QString text = time_text(tick * step, step);
    if (x + 4 + scene.plain.width_of(text) < scene.axis.width()) {
      scene.plain.draw(painter, text, x + 4, y, scene.theme.faint_text);
    }
  }
}

void draw_frames(const Scene& scene, QPainter& painter, PixelSpan y) {
  const Axis& axis = scene.axis;
  const history::Clock& clock = scene.document.clock();
  axis.sample(std::span(clock.frame_ends()), 3, std::identity(), [&](CallIndex, int x) {
    painter.fillRect(x, y.end - 4, 1, 4, scene.theme.faint_text);
  });
  // Frames differ in length, so the next label goes to the first frame that begins after the
  // previous label.
  for (FrameNumber frame = clock.frame_of(axis.first_call(0)); clock.has_frame(frame);) {
    const TimeRange range = scene.document.range_of({ItemKind::Frame, frame});
    const PixelSpan place = scene.columns_of(range);
    const int begin = std::max(place.begin, 0) + 4;
    QString text = "frame " + number_text(frame) + ", " + duration_text(range.length());
    if (begin + scene.plain.width_of(text) > place.end) {
      text = number_text(frame);
    }
    const int end = begin + scene.plain.width_of(text);
    if (end >= axis.width()) {
      break;
    }
    if (place.begin >= 0 || end < place.end) {
      painter.fillRect(place.begin, y.begin, 1, y.size(), scene.theme.faint_text);
      scene.plain.draw(painter, text, begin, {y.begin, y.end - 3}, scene.theme.text);
    }
    const bool spills = place.begin >= 0 && end >= place.end;
    frame = 1 + (spills ? std::max(frame, clock.frame_of(axis.first_call(end + 24))) : frame);
  }
}

void draw_fold(QPainter& painter, Section::Fold fold, QPointF centre, QRgb colour) {
  const QPolygonF open({{-4, -2}, {4, -2}, {0, 3}});
  const QPolygonF closed({{-2, -4}, {3, 0}, {-2, 4}});
  painter.save();
  painter.setRenderHint(QPainter::Antialiasing);
  painter.setPen(Qt::NoPen);
  painter.setBrush(QColor(colour));
  painter.drawPolygon((fold == Section::Fold::Open ? open : closed).translated(centre));
  painter.restore();
}

// The note is given its room first, since it is short. The title gets the rest.
void draw_title_line(const Scene& scene, QPainter& painter, const QString& title,
                     const QString& note, QRect place, bool is_heading = false) {
  const PixelSpan y{place.top(), place.bottom() + 1};
  const int note_width = note.isEmpty() ? 0 : scene.plain.width_of(note);
  if (note_width > 0) {
    scene.plain.draw(painter, note, place.right() - note_width, y, scene.theme.faint_text);
  }
  const TextRenderer& renderer = is_heading ? scene.bold : scene.plain;
  renderer.draw(painter, renderer.elided(title, std::max(0, place.width() - note_width - kPadding)),
                place.left(), y, scene.theme.text);
}

void draw_title(const Scene& scene, const Section& section, int width, QPainter& painter) {
  const int row = scene.layout.row_height();
  const PixelSpan y = scene.on_screen(section.y);
  const int indent = section.kind == Section::Kind::Diagram ? kPadding + 4 : row;
  // The title stays in sight while a long section scrolls by.
  QRect place(indent, std::min(std::max(y.begin, 0) + 1, y.end - row - 1),
              width - indent - kPadding, row);
  if (section.fold != Section::Fold::Never) {
    draw_fold(painter, section.fold, QPointF(row / 2.0, place.center().y() + 1),
              scene.theme.faint_text);
  }
  const qsizetype name = section.title.indexOf('"');
  if (section.kind == Section::Kind::Diagram && name > 0 &&
      y.size() >= 2 * scene.layout.line_height()) {
    place.setTop(y.begin + 3);
    place.setHeight(y.size() / 2 - 3);
    draw_title_line(scene, painter, section.title.left(name), {}, place);
    draw_title_line(scene, painter, section.title.mid(name), {},
                    place.translated(0, place.height()));
  } else {
    draw_title_line(scene, painter, section.title, section.note, place, section.is_heading());
  }
  if (section.curve != nullptr && section.rows > 0) {
    place.moveTop(scene.on_screen(scene.layout.curve_extent(section)).begin);
    draw_title_line(scene, painter, {},
                    count_text(section.track->rows.size() - section.rows, "more row"), place);
  }
  painter.fillRect(0, y.end - 1, width, 1, scene.theme.line);
}

void draw_legend(const Scene& scene, const Section& heading, QPainter& painter) {
  using Entry = std::pair<QRgb, const char*>;
  const Theme& theme = scene.theme;
  using enum history::Activity;
  const std::vector<Entry> entries =
      heading.kind == Section::Kind::Threads
          ? std::vector<Entry>{{theme.colour_of(Submit), "submit"},
                               {theme.colour_of(Create), "create"},
                               {theme.colour_of(Destroy), "destroy"},
                               {theme.colour_of(Wait), "wait"},
                               {theme.colour_of(Other), "other"}}
          : std::vector<Entry>{{theme.object, "alive"},
                               {theme.use, "use"},
                               {blend(theme.background, theme.error, 0.35), "leaked"}};
  const PixelSpan y = scene.on_screen(heading.y);
  int x = kPadding;
  for (const auto& [colour, name] : entries) {
    painter.fillRect(x, y.middle() - 4, 8, 8, colour);
    scene.plain.draw(painter, name, x + 12, y, theme.faint_text);
    x += 26 + scene.plain.width_of(name);
  }
}

}  // namespace

int ruler_height(const Document& document, int line_height) {
  return (line_height + 5) * (document.clock().frame_ends().empty() ? 1 : 2);
}

void draw_ruler(const Scene& scene, QPainter& painter) {
  const int row = scene.layout.row_height();
  draw_times(scene, painter, {0, row});
  if (!scene.document.clock().frame_ends().empty()) {
    draw_frames(scene, painter, {row, 2 * row});
  }
}

void draw_ruler_titles(const Scene& scene, int width, QPainter& painter) {
  const QRect place(0, 0, width - kPadding, scene.layout.row_height());
  draw_title_line(scene, painter, {}, duration_text(scene.axis.range().length()) + " in view",
                  place);
  if (!scene.document.clock().frame_ends().empty()) {
    draw_title_line(scene, painter, {}, "frames", place.translated(0, place.height()));
  }
}

void draw_titles(const Scene& scene, int width, QPainter& painter) {
  painter.fillRect(0, 0, width, scene.visible.size(), scene.theme.gutter);

  for (const Section& section : scene.layout.sections_in(scene.visible)) {
    draw_title(scene, section, width, painter);
  }

  if (const std::optional<FindingDiagram>& diagram = scene.layout.diagram()) {
    const PixelSpan y = scene.on_screen(scene.layout.diagram_extent());
    painter.fillRect(0, y.begin, 4, y.size(), scene.theme.severity_colour(diagram->severity));
    painter.fillRect(0, y.end - 2, width, 2, scene.theme.faint_text);
  }
  painter.fillRect(width - 1, 0, 1, scene.visible.size(), scene.theme.line);
}

void draw_legends(const Scene& scene, QPainter& painter) {
  for (const Section& section : scene.layout.sections_in(scene.visible)) {
    if (section.is_heading()) {
      draw_legend(scene, section, painter);
    } else if (section.curve != nullptr) {
      const PixelSpan y = scene.on_screen(scene.layout.curve_extent(section));
      const QString text = "at most " + curve_text(section, section.curve->peak());
      const QRect place(kPadding, y.begin + 3, scene.plain.width_of(text) + 6,
                        scene.layout.line_height());
      QColor ground = scene.theme.background;
      ground.setAlpha(210);
      painter.fillRect(place, ground);
      scene.plain.draw(painter, text, place.left() + 3, {place.top(), place.bottom() + 1},
                       scene.theme.faint_text);
    }
  }
}

QString curve_text(const Section& section, uint64_t value) {
  return section.kind == Section::Kind::Memory
             ? QString::fromStdString(size_text(value))
             : number_text(value) + (section.kind == Section::Kind::Queue ? " pending" : " alive");
}

}  // namespace vkreel::timeline
