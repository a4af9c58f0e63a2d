#include "ui/timeline/canvas/captions.h"

#include <ranges>

#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

constexpr int kCaptionGap = 14;

// Moves stretches apart, keeping their order, until they lie side by side within the width.
void spread(std::vector<PixelSpan>& stretches, int gap, int width) {
  int least = 0;
  for (PixelSpan& each : stretches) {
    const int shift = std::max(0, least - each.begin);
    each = {each.begin + shift, each.end + shift};
    least = each.end + gap;
  }
  int most = width;
  for (PixelSpan& each : std::views::reverse(stretches)) {
    const int shift = std::max(0, each.end - most);
    each = {each.begin - shift, each.end - shift};
    most = each.begin - gap;
  }
}

class CaptionPainter {
 public:
  CaptionPainter(const Scene& scene, QPainter& painter)
      : scene_(scene),
        story_(*scene.layout.diagram()),
        painter_(painter),
        alarm_(scene.theme.severity_colour(story_.severity)) {}

  void draw() {
    painter_.setRenderHint(QPainter::Antialiasing);
    const std::span<const Section> sections =
        scene_.layout.sections_in(scene_.layout.diagram_extent());
    draw_overlap_text(sections[0]);
    for (const Section& section : sections) {
      draw_moments(story_.rows[section.id], bar_of(section));
    }
  }

 private:
  enum class Detail : uint8_t { Place, Line, Command, Verb, Number };

  PixelSpan bar_of(const Section& section) const {
    return scene_.on_screen(scene_.layout.row_extent(section, 0));
  }

  const TextRenderer& lettering_of(const FindingDiagram::Event& moment) const {
    return moment.is_fault ? scene_.bold : scene_.plain;
  }

  QString caption_of(const FindingDiagram::Event& moment, Detail detail) const {
    QString text = QString::number(moment.number);
    if (detail <= Detail::Verb) {
      text += "  " + moment.what;
    }
    if (detail <= Detail::Command) {
      text += (moment.what.endsWith(" by") ? " " : ": ") + moment.command;
    }
    if (detail == Detail::Place && !moment.source_location.isEmpty()) {
      text += " in " + moment.source_location;
    } else if (detail == Detail::Line && !moment.line.isEmpty()) {
      text += " at " + moment.line;
    }
    const double distance =
        scene_.document.time_of(moment.call) - scene_.document.time_of(story_.fault);
    const int column = scene_.axis.column_of(moment.call);
    const QString away =
        detail == Detail::Number || moment.is_fault
            ? QString()
            : ", " + duration_text(std::abs(distance)) + (distance < 0 ? " earlier" : " later");
    return column < 0                      ? "← " + text + away
           : column >= scene_.axis.width() ? text + away + " →"
                                           : text;
  }

  // As much as fits near the badges. The fault itself is the last to lose its details.
  std::vector<std::pair<QString, PixelSpan>> captions_of(const FindingDiagram::Row& row,
                                                         std::span<const int> columns) const {
    std::vector<std::pair<QString, PixelSpan>> captions;
    for (int cut = 0; cut <= 2 * static_cast<int>(Detail::Number); ++cut) {
      captions.clear();
      std::vector<PixelSpan> places;
      for (size_t i = 0; const FindingDiagram::Event& moment : row.events) {
        captions.emplace_back(
            caption_of(moment, static_cast<Detail>((cut + (moment.is_fault ? 0 : 1)) / 2)),
            PixelSpan());
        const int begin = columns[i++] - 4;
        places.push_back({begin, begin + lettering_of(moment).width_of(captions.back().first)});
      }
      spread(places, kCaptionGap, scene_.axis.width() - 4);
      bool fits = true;
      for (size_t i = 0; i < places.size(); ++i) {
        captions[i].second = places[i];
        const bool is_near =
            places[i].end >= columns[i] && places[i].begin <= columns[i] + 8 * kCaptionGap;
        // Nearness is worth a place in the source, but not the name of the command.
        fits &= places[i].begin >= 0 && (is_near || cut >= 2 * static_cast<int>(Detail::Command));
      }
      if (fits) {
        break;
      }
    }
    return captions;
  }

  void draw_moments(const FindingDiagram::Row& row, PixelSpan bar) {
    const std::vector<int> columns = badge_columns(scene_, row);
    const auto captions = captions_of(row, columns);
    const int line = scene_.layout.line_height();
    for (size_t i = 0; i < captions.size(); ++i) {
      const FindingDiagram::Event& moment = row.events[i];
      draw_on_ground(lettering_of(moment), captions[i].first, captions[i].second,
                     {bar.begin - line - 1, bar.begin - 1},
                     moment.is_fault ? readable_alarm() : scene_.theme.text);
      draw_badge(moment, QPoint(columns[i], bar.middle()));
    }
  }

  QRgb readable_alarm() const {
    return story_.severity == lifetime::Severity::Error ? alarm_
                                                        : blend(alarm_, scene_.theme.text, 0.35);
  }

  void draw_on_ground(const TextRenderer& lettering, const QString& text, PixelSpan x, PixelSpan y,
                      QRgb colour) {
    painter_.fillRect(x.begin - 3, y.begin, x.size() + 6, y.size(), scene_.theme.background);
    lettering.draw(painter_, text, x.begin, y, colour);
  }

  void draw_badge(const FindingDiagram::Event& moment, QPoint centre) {
    const int radius = scene_.layout.row_height() / 2;
    const int column = scene_.axis.column_of(moment.call);
    const bool is_in_view = column >= 0 && column < scene_.axis.width();
    const QColor ink = moment.is_fault ? alarm_ : scene_.theme.text;
    const QColor ground = scene_.theme.background;
    painter_.setPen(QPen(is_in_view ? ground : ink, 1));
    painter_.setBrush(is_in_view ? ink : ground);
    painter_.drawEllipse(QPointF(centre), radius - 0.5, radius - 0.5);
    const QString number = QString::number(moment.number);
    scene_.bold.draw(painter_, number, centre.x() - scene_.bold.width_of(number) / 2,
                     {centre.y(), centre.y()}, (is_in_view ? ground : ink).rgb());
  }

  // On the faulty object's row, whose bar has ended there.
  void draw_overlap_text(const Section& first) {
    if (!story_.overlap) {
      return;
    }
    const PixelSpan x = scene_.columns_of(story_.overlap->range);
    const int width = scene_.axis.width();
    if (x.end <= 0 || x.begin >= width) {
      return;
    }
    const int clearance = scene_.layout.row_height();
    int begin = std::max(x.begin, 0) + clearance;
    for (const int badge : badge_columns(scene_, story_.rows[0])) {
      const bool is_in_the_way =
          badge > begin - clearance &&
          badge < begin + scene_.bold.width_of(story_.overlap->text) + clearance / 2;
      begin = is_in_the_way ? badge + clearance : begin;
    }
    if (const int room = width - begin - 4; room > 3 * clearance) {
      const QString text = scene_.bold.elided(story_.overlap->text, room);
      draw_on_ground(scene_.bold, text, {begin, begin + scene_.bold.width_of(text)},
                     bar_of(first).inset(2), readable_alarm());
    }
  }

  const Scene& scene_;
  const FindingDiagram& story_;
  QPainter& painter_;
  const QRgb alarm_;
};

}  // namespace

std::vector<int> badge_columns(const Scene& scene, const FindingDiagram::Row& row) {
  const int radius = scene.layout.row_height() / 2;
  std::vector<PixelSpan> badges;
  for (const FindingDiagram::Event& moment : row.events) {
    const int column = scene.axis.column_of(moment.call);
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
