#include "ui/timeline/canvas/picking.h"

#include <ranges>

#include "ui/timeline/canvas/captions.h"
#include "ui/timeline/canvas/margins.h"
#include "ui/timeline/core/wording.h"

namespace vkreel::timeline {
namespace {

// A thin bar is hit from this many pixels away.
constexpr int kReach = 3;

QString length_text(const Document& document, Target target) {
  return duration_text(document.range_of(target).length());
}

Pick pick_call(Document& document, CallIndex number) {
  const Target target{Kind::Call, number};
  const history::TimedCall* timed = document.clock().find(number);
  return {target, document.call_text(number) + (timed == nullptr ? QString()
                                                : timed->returned
                                                    ? "\ntook " + length_text(document, target)
                                                    : "\nnever returned")};
}

Pick pick_object(const Scene& scene, const history::Life& life, int column) {
  Document& document = scene.document;
  const Target target{Kind::Object, life.id};
  QStringList lines{document.object_text(life.id),
                    "created by " + document.call_text(life.created)};
  if (life.ended == kNever) {
    lines << (life.is_leaked ? "leaked" : "never destroyed");
  } else {
    lines << "ended by " + document.call_text(life.ended)
          << "lived for " + length_text(document, target);
  }
  const std::span<const CallIndex> uses = document.history.uses_of(life);
  const auto use = std::ranges::lower_bound(uses, scene.axis.first_call(column - kReach));
  if (use != uses.end() && *use != life.ended &&
      *use < scene.axis.first_call(column + kReach + 1)) {
    lines << "used here by " + document.call_text(*use);
  }
  return {target, lines.join('\n')};
}

Pick pick_submission(Document& document, uint32_t index) {
  const history::Submission& work = document.history.submissions[index];
  const Target target{Kind::Submission, index};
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

// The one in the very column, or else one within reach.
const history::Span* span_near(const Scene& scene, std::span<const history::Span> spans,
                               int column) {
  for (const int reach : {0, kReach}) {
    const auto span = std::ranges::lower_bound(spans, scene.axis.first_call(column - reach), {},
                                               &history::Span::end);
    if (span != spans.end() && span->begin < scene.axis.first_call(column + reach + 1)) {
      return &*span;
    }
  }
  return nullptr;
}

// The nearest, and of those the kind that is drawn on top.
Pick pick_in_thread(const Scene& scene, ThreadId id, int column) {
  const history::History& history = scene.document.history;
  const std::vector<history::TimedCall>& timed = history.clock.timed();
  const auto thread = history.threads.find(id);
  for (int reach = 0; thread != history.threads.end() && reach <= kReach; ++reach) {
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

Pick pick_in_story(const Scene& scene, const Story::Row& row, int column) {
  Document& document = scene.document;
  const std::vector<int> badges = badge_columns(scene, row);
  for (size_t i = 0; i < badges.size(); ++i) {
    if (const Story::Moment& moment = row.moments[i];
        std::abs(badges[i] - column) <= scene.layout.row_height() / 2) {
      Pick pick = pick_call(document, moment.call);
      pick.tooltip += moment.place.isEmpty() ? moment.place : "\nin " + moment.place;
      return pick;
    }
  }
  const auto covers = [&](CallIndex begin, CallIndex end) {
    return span_near(scene, std::array{history::Span{begin, end, 0}}, column) != nullptr;
  };
  for (const uint32_t index : row.submissions) {
    if (const auto& work = document.history.submissions[index];
        covers(work.submitted, work.finished)) {
      return pick_submission(document, index);
    }
  }
  const history::Life* life =
      row.of == Story::Row::Of::Object ? document.history.find(row.id) : nullptr;
  if (life != nullptr && covers(life->created, life->ended)) {
    return pick_object(scene, *life, column);
  }
  return row.of == Story::Row::Of::Thread ? pick_in_thread(scene, row.id, column) : Pick();
}

Pick pick_in_curve(const Scene& scene, const Section& section, int column) {
  const std::array edges{scene.axis.first_call(column), scene.axis.first_call(column + 1)};
  const auto [least, most] = section.curve->sample(edges)[0];
  return {
      {},
      section.title + ": " + (least == most ? QString() : "up to ") + curve_text(section, most)};
}

}  // namespace

Pick pick_of(Document& document, const history::Fault& fault) {
  const lifetime::Finding& finding = document.history.findings[fault.finding];
  QString text = QString("finding %1, %2: %3")
                     .arg(QString::number(fault.finding + 1), name_of(finding.severity),
                          shown(document.explain(fault.finding).message));
  if (fault.call != finding.at.call || fault.object != finding.object.id) {
    text += "\nThis is a repeat of it, with " + document.object_text(fault.object) + ", at " +
            document.call_text(fault.call);
  }
  return {{Kind::Finding, fault.finding}, text};
}

Pick pick_in_rows(const Scene& scene, QPoint place) {
  const std::span<const Section> sections = scene.layout.sections_in({place.y(), place.y() + 1});
  if (sections.empty() || sections[0].is_heading()) {
    return {};
  }
  const Section& section = sections[0];
  const int column = place.x();
  const auto row =
      static_cast<uint32_t>(std::max(0, place.y() - section.rows_top) / scene.layout.row_height());
  const bool in_curve = section.curve != nullptr && row >= section.rows;
  const bool in_group = section.of == Section::Of::Group;
  if (in_group || row == 0) {
    const FaultMarks::Place marked{section.of, section.id,
                                   in_group && !in_curve ? row : FaultMarks::Place::kAnyRow};
    if (const history::Fault* fault = scene.marks.pick(marked, scene.axis, column)) {
      return pick_of(scene.document, *fault);
    }
  }
  if (in_curve) {
    return pick_in_curve(scene, section, column);
  }
  if (section.of == Section::Of::Story) {
    return pick_in_story(scene, scene.layout.story()->rows[section.id], column);
  }
  if (section.of == Section::Of::Thread) {
    return pick_in_thread(scene, section.id, column);
  }
  const history::Span* span =
      row < section.rows ? span_near(scene, section.track->rows[row], column) : nullptr;
  return span == nullptr ? Pick()
         : in_group      ? pick_object(scene, scene.document.history.objects[span->item], column)
                         : pick_submission(scene.document, span->item);
}

Pick pick_in_ruler(const Scene& scene, int column) {
  const history::Clock& clock = scene.document.clock();
  const Target frame{Kind::Frame, clock.frame_of(scene.axis.first_call(column))};
  const double time = scene.axis.time_at(column);
  if (time < 0 || clock.frame_ends().empty() || !clock.has_frame(frame.number)) {
    return {};
  }
  return {frame, "frame " + number_text(frame.number) + ", " + length_text(scene.document, frame)};
}

}  // namespace vkreel::timeline
