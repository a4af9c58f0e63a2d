#include "ui/timeline/canvas/picking.h"

#include <ranges>

#include "ui/timeline/canvas/drawing.h"
#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

// A thin bar is hit from this many pixels away.
constexpr int kHitMargin = 3;

QString length_text(const Document& document, ItemRef target) {
  return duration_text(document.range_of(target).length());
}

Hit pick_call(Document& document, CallIndex number) {
  const ItemRef target{ItemKind::Call, number};
  const history::TimedCall* timed = document.clock().find(number);
  return {target, document.call_text(number) + (timed == nullptr ? QString()
                                                : timed->returned
                                                    ? "\ntook " + length_text(document, target)
                                                    : "\nnever returned")};
}

Hit pick_object(const Scene& scene, const history::ObjectLifetime& life, int column) {
  Document& document = scene.document;
  const ItemRef target{ItemKind::Object, life.id};
  QStringList lines{document.object_text(life.id),
                    "created by " + document.call_text(life.created)};
  if (life.destroyed == kNever) {
    lines << (life.is_leaked ? "leaked" : "never destroyed");
  } else {
    lines << "ended by " + document.call_text(life.destroyed)
          << "lived for " + length_text(document, target);
  }
  const std::span<const CallIndex> uses = document.history.uses_of(life);
  const auto use = std::ranges::lower_bound(uses, scene.axis.first_call(column - kHitMargin));
  if (use != uses.end() && *use != life.destroyed &&
      *use < scene.axis.first_call(column + kHitMargin + 1)) {
    lines << "used here by " + document.call_text(*use);
  }
  return {target, lines.join('\n')};
}

Hit pick_submission(Document& document, uint32_t index) {
  const history::Submission& work = document.history.submissions[index];
  const ItemRef target{ItemKind::Submission, index};
  QStringList lines{document.submission_text(work),
                    "submitted by " + document.call_text(work.submitted)};
  if (work.finished == kNever) {
    lines << "never known to be finished";
  } else {
    lines << "known to be finished by " + document.call_text(work.finished)
          << "pending for " + length_text(document, target);
  }
  return {target, lines.join('\n')};
}

// The span in that column, or else one within the hit margin.
const history::CallSpan* span_near(const Scene& scene, std::span<const history::CallSpan> spans,
                                   int column) {
  for (const int reach : {0, kHitMargin}) {
    const auto span = std::ranges::lower_bound(spans, scene.axis.first_call(column - reach), {},
                                               &history::CallSpan::end);
    if (span != spans.end() && span->begin < scene.axis.first_call(column + reach + 1)) {
      return &*span;
    }
  }
  return nullptr;
}

// The nearest call. Of several in one column, the one whose activity is drawn on top.
Hit pick_in_thread(const Scene& scene, ThreadId id, int column) {
  const history::History& history = scene.document.history;
  const std::vector<history::TimedCall>& timed = history.clock.timed();
  const auto thread = history.threads.find(id);
  for (int reach = 0; thread != history.threads.end() && reach <= kHitMargin; ++reach) {
    for (const std::vector<uint32_t>& calls : std::views::reverse(thread->second.by_activity)) {
      const auto index = std::ranges::lower_bound(
          calls, scene.axis.time_at(column - reach), {},
          [&](uint32_t each) { return static_cast<double>(timed[each].end); });
      if (index != calls.end() &&
          static_cast<double>(timed[*index].begin) < scene.axis.time_at(column + reach + 1)) {
        return pick_call(scene.document, timed[*index].number);
      }
    }
  }
  return {};
}

Hit pick_in_diagram(const Scene& scene, const FindingDiagram::Row& row, int column) {
  Document& document = scene.document;
  const std::vector<int> badges = badge_columns(scene, row);
  for (size_t i = 0; i < badges.size(); ++i) {
    if (const FindingDiagram::Event& event = row.events[i];
        std::abs(badges[i] - column) <= scene.layout.row_height() / 2) {
      Hit pick = pick_call(document, event.call);
      pick.tooltip +=
          event.source_location.isEmpty() ? event.source_location : "\nin " + event.source_location;
      return pick;
    }
  }
  const auto covers = [&](CallIndex begin, CallIndex end) {
    return span_near(scene, std::array{history::CallSpan{begin, end, 0}}, column) != nullptr;
  };
  for (const uint32_t index : row.submissions) {
    if (const auto& work = document.history.submissions[index];
        covers(work.submitted, work.finished)) {
      return pick_submission(document, index);
    }
  }
  const history::ObjectLifetime* life =
      row.kind == FindingDiagram::Row::Kind::Object ? document.history.find(row.id) : nullptr;
  if (life != nullptr && covers(life->created, life->destroyed)) {
    return pick_object(scene, *life, column);
  }
  return row.kind == FindingDiagram::Row::Kind::Thread ? pick_in_thread(scene, row.id, column)
                                                       : Hit();
}

Hit pick_in_curve(const Scene& scene, const Section& section, int column) {
  const std::array edges{scene.axis.first_call(column), scene.axis.first_call(column + 1)};
  const auto [least, most] = section.curve->sample(edges)[0];
  return {
      {},
      section.title + ": " + (least == most ? QString() : "up to ") + curve_text(section, most)};
}

}  // namespace

Hit pick_of(Document& document, const history::FindingOccurrence& fault) {
  const lifetime::Finding& finding = document.history.findings[fault.finding];
  QString text = QString("finding %1, %2: %3")
                     .arg(QString::number(fault.finding + 1), name_of(finding.severity),
                          display_text(document.explain(fault.finding).message));
  if (fault.call != finding.at.call || fault.object != finding.object.id) {
    text += "\nThis is a repeat of it, with " + document.object_text(fault.object) + ", at " +
            document.call_text(fault.call);
  }
  return {{ItemKind::Finding, fault.finding}, text};
}

Hit pick_in_rows(const Scene& scene, QPoint point) {
  const std::span<const Section> sections = scene.layout.sections_in({point.y(), point.y() + 1});
  if (sections.empty() || sections[0].is_heading()) {
    return {};
  }
  const Section& section = sections[0];
  const int column = point.x();
  const auto row =
      static_cast<uint32_t>(std::max(0, point.y() - section.rows_top) / scene.layout.row_height());
  const bool in_curve = section.curve != nullptr && row >= section.rows;
  const bool in_group = section.kind == Section::Kind::Group;
  if (in_group || row == 0) {
    const FindingMarkers::RowId marked{
        section.kind, section.id, in_group && !in_curve ? row : FindingMarkers::RowId::kAnyRow};
    if (const history::FindingOccurrence* fault = scene.markers.pick(marked, scene.axis, column)) {
      return pick_of(scene.document, *fault);
    }
  }
  if (in_curve) {
    return pick_in_curve(scene, section, column);
  }
  if (section.kind == Section::Kind::Diagram) {
    return pick_in_diagram(scene, scene.layout.diagram()->rows[section.id], column);
  }
  if (section.kind == Section::Kind::Thread) {
    return pick_in_thread(scene, section.id, column);
  }
  const history::CallSpan* span =
      row < section.rows ? span_near(scene, section.track->rows[row], column) : nullptr;
  return span == nullptr ? Hit()
         : in_group      ? pick_object(scene, scene.document.history.objects[span->item], column)
                         : pick_submission(scene.document, span->item);
}

Hit pick_in_ruler(const Scene& scene, int column) {
  const history::Clock& clock = scene.document.clock();
  const ItemRef frame{ItemKind::Frame, clock.frame_of(scene.axis.first_call(column))};
  const double time = scene.axis.time_at(column);
  if (time < 0 || clock.frame_ends().empty() || !clock.has_frame(frame.number)) {
    return {};
  }
  return {frame, "frame " + number_text(frame.number) + ", " + length_text(scene.document, frame)};
}

}  // namespace vkreel::timeline
