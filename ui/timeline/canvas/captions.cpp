#include <ranges>

#include "ui/timeline/canvas/drawing.h"
#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

constexpr int kCaptionGap = 14;

// Moves the spans apart, keeping their order, until they lie side by side within the width.
void spread(std::vector<PixelSpan>& spans, int gap, int width) {
  int least = 0;
  for (PixelSpan& each : spans) {
    const int shift = std::max(0, least - each.begin);
    each = {each.begin + shift, each.end + shift};
    least = each.end + gap;
  }
  int most = width;
  for (PixelSpan& each : std::views::reverse(spans)) {
    const int shift = std::max(0, each.end - most);
    each = {each.begin - shift, each.end - shift};
    most = each.begin - gap;
  }
}

class CaptionPainter {
 public:
  CaptionPainter(const Scene& scene, QPainter& painter)
      : scene_(scene),
        diagram_(*scene.layout.diagram()),
        painter_(painter),
        fault_colour_(scene.theme.severity_colour(diagram_.severity)) {}

  void draw() {
    painter_.setRenderHint(QPainter::Antialiasing);
    const std::span<const Section> sections =
        scene_.layout.sections_in(scene_.layout.diagram_extent());
    draw_overlap_text(sections[0]);
    for (const Section& section : sections) {
      draw_events(diagram_.rows[section.id], bar_of(section));
    }
  }

 private:
  enum class Detail : uint8_t { Location, Line, Command, Verb, Number };

  PixelSpan bar_of(const Section& section) const {
    return scene_.on_screen(scene_.layout.row_extent(section, 0));
  }

  const TextRenderer& renderer_of(const FindingDiagram::Event& event) const {
    return event.is_fault ? scene_.bold : scene_.plain;
  }

  QString caption_of(const FindingDiagram::Event& event, Detail detail) const {
    QString text = QString::number(event.number);
    if (detail <= Detail::Verb) {
      text += "  " + event.what;
    }
    if (detail <= Detail::Command) {
      text += (event.what.endsWith(" by") ? " " : ": ") + event.command;
    }
    if (detail == Detail::Location && !event.source_location.isEmpty()) {
      text += " in " + event.source_location;
    } else if (detail == Detail::Line && !event.line.isEmpty()) {
      text += " at " + event.line;
    }
    const double distance =
        scene_.document.time_of(event.call) - scene_.document.time_of(diagram_.fault);
    const int column = scene_.axis.column_of(event.call);
    const QString away =
        detail == Detail::Number || event.is_fault
            ? QString()
            : ", " + duration_text(std::abs(distance)) + (distance < 0 ? " earlier" : " later");
    return column < 0                      ? "← " + text + away
           : column >= scene_.axis.width() ? text + away + " →"
                                           : text;
  }

  // The most detailed captions that fit near their badges. The fault's is the last to be shortened.
  std::vector<std::pair<QString, PixelSpan>> captions_of(const FindingDiagram::Row& row,
                                                         std::span<const int> columns) const {
    std::vector<std::pair<QString, PixelSpan>> captions;
    for (int cut = 0; cut <= 2 * static_cast<int>(Detail::Number); ++cut) {
      captions.clear();
      std::vector<PixelSpan> places;
      for (size_t i = 0; const FindingDiagram::Event& event : row.events) {
        captions.emplace_back(
            caption_of(event, static_cast<Detail>((cut + (event.is_fault ? 0 : 1)) / 2)),
            PixelSpan());
        const int begin = columns[i++] - 4;
        places.push_back({begin, begin + renderer_of(event).width_of(captions.back().first)});
      }
      spread(places, kCaptionGap, scene_.axis.width() - 4);
      bool fits = true;
      for (size_t i = 0; i < places.size(); ++i) {
        captions[i].second = places[i];
        const bool is_near =
            places[i].end >= columns[i] && places[i].begin <= columns[i] + 8 * kCaptionGap;
        // To stay near its badge, a caption may lose its source location, but not its command.
        fits &= places[i].begin >= 0 && (is_near || cut >= 2 * static_cast<int>(Detail::Command));
      }
      if (fits) {
        break;
      }
    }
    return captions;
  }

  void draw_events(const FindingDiagram::Row& row, PixelSpan bar) {
    const std::vector<int> columns = badge_columns(scene_, row);
    const auto captions = captions_of(row, columns);
    const int line = scene_.layout.line_height();
    for (size_t i = 0; i < captions.size(); ++i) {
      const FindingDiagram::Event& event = row.events[i];
      draw_on_background(renderer_of(event), captions[i].first, captions[i].second,
                         {bar.begin - line - 1, bar.begin - 1},
                         event.is_fault ? readable_fault_colour() : scene_.theme.text);
      draw_badge(event, QPoint(columns[i], bar.middle()));
    }
  }

  QRgb readable_fault_colour() const {
    return diagram_.severity == lifetime::Severity::Error
               ? fault_colour_
               : blend(fault_colour_, scene_.theme.text, 0.35);
  }

  void draw_on_background(const TextRenderer& renderer, const QString& text, PixelSpan x,
                          PixelSpan y, QRgb colour) {
    painter_.fillRect(x.begin - 3, y.begin, x.size() + 6, y.size(), scene_.theme.background);
    renderer.draw(painter_, text, x.begin, y, colour);
  }

  void draw_badge(const FindingDiagram::Event& event, QPoint centre) {
    const int radius = scene_.layout.row_height() / 2;
    const int column = scene_.axis.column_of(event.call);
    const bool is_in_view = column >= 0 && column < scene_.axis.width();
    const QColor ink = event.is_fault ? fault_colour_ : scene_.theme.text;
    const QColor ground = scene_.theme.background;
    painter_.setPen(QPen(is_in_view ? ground : ink, 1));
    painter_.setBrush(is_in_view ? ink : ground);
    painter_.drawEllipse(QPointF(centre), radius - 0.5, radius - 0.5);
    const QString number = QString::number(event.number);
    scene_.bold.draw(painter_, number, centre.x() - scene_.bold.width_of(number) / 2,
                     {centre.y(), centre.y()}, (is_in_view ? ground : ink).rgb());
  }

  // The text goes on the faulty object's row, which has room there since the object's bar has
  // ended.
  void draw_overlap_text(const Section& first) {
    if (!diagram_.overlap) {
      return;
    }
    const PixelSpan x = scene_.columns_of(diagram_.overlap->range);
    const int width = scene_.axis.width();
    if (x.end <= 0 || x.begin >= width) {
      return;
    }
    const int clearance = scene_.layout.row_height();
    int begin = std::max(x.begin, 0) + clearance;
    for (const int badge : badge_columns(scene_, diagram_.rows[0])) {
      const bool is_in_the_way =
          badge > begin - clearance &&
          badge < begin + scene_.bold.width_of(diagram_.overlap->text) + clearance / 2;
      begin = is_in_the_way ? badge + clearance : begin;
    }
    if (const int room = width - begin - 4; room > 3 * clearance) {
      const QString text = scene_.bold.elided(diagram_.overlap->text, room);
      draw_on_background(scene_.bold, text, {begin, begin + scene_.bold.width_of(text)},
                         bar_of(first).inset(2), readable_fault_colour());
    }
  }

  const Scene& scene_;
  const FindingDiagram& diagram_;
  QPainter& painter_;
  const QRgb fault_colour_;
};

}  // namespace

std::vector<int> badge_columns(const Scene& scene, const FindingDiagram::Row& row) {
  const int radius = scene.layout.row_height() / 2;
  std::vector<PixelSpan> badges;
  for (const FindingDiagram::Event& event : row.events) {
    const int column = scene.axis.column_of(event.call);
    badges.push_back({column - radius, column + radius});
  }
  spread(badges, 0, scene.axis.width());
  std::vector<int> columns(badges.size());
  std::ranges::transform(badges, columns.begin(), &PixelSpan::middle);
  return columns;
}

void draw_diagram(const Scene& scene, QPainter& painter) {
  painter.save();
  CaptionPainter(scene, painter).draw();
  painter.restore();
}

}  // namespace vkreel::timeline
