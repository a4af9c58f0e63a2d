#include "ui/timeline/canvas/layout.h"

#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

using SectionKind = Section::Kind;
using Fold = Section::Fold;

// The rows that a folded section shows. They leave room for the other sections on a small screen.
constexpr uint32_t kQueueRows = 5;
constexpr size_t kThreadRows = 4;
constexpr size_t kSmallGroupRows = 3;

size_t count_of(const history::ThreadCalls& calls) {
  return std::accumulate(calls.by_activity.begin(), calls.by_activity.end(), size_t{0},
                         [](size_t sum, const auto& each) { return sum + each.size(); });
}

}  // namespace

Layout::Layout(Document& document, int line_height)
    : document_(document), line_height_(line_height) {
  rebuild();
}

void Layout::set_line_height(int line_height) {
  line_height_ = line_height;
  rebuild();
}

void Layout::set_diagram(std::optional<FindingDiagram> diagram) {
  diagram_ = std::move(diagram);
  rebuild();
}

void Layout::set_grouping(history::Grouping grouping) {
  grouping_ = grouping;
  std::erase_if(opened_, [](const auto& entry) { return entry.first.first == SectionKind::Group; });
  rebuild();
}

void Layout::toggle(const Section& section) {
  opened_[{section.kind, section.id}] = section.fold == Fold::Closed;
  rebuild();
}

void Layout::unfold(ItemRef target) {
  if (const std::optional<RowPosition> position = position_of(target);
      position && rows_of(target).empty()) {
    opened_[position->section.first == SectionKind::Thread ? Key{SectionKind::Threads, 0}
                                                           : position->section] = true;
    rebuild();
  }
}

bool Layout::is_open(Key key, bool by_default) const {
  const auto chosen = opened_.find(key);
  return chosen != opened_.end() ? chosen->second : by_default;
}

void Layout::rebuild() {
  sections_.clear();
  if (diagram_) {
    add_diagram();
  }
  for (const auto& [id, track] : document_.history.queues) {
    add_track(
        {.kind = SectionKind::Queue, .id = id, .title = document_.object_text(id), .track = &track},
        kQueueRows, false);
  }
  add_threads();
  add({.kind = SectionKind::Memory, .title = "Device memory", .curve = &document_.history.memory});
  add_groups();
}

void Layout::add(Section section) {
  section.y.begin = sections_.empty() ? 0 : height();
  // Room above a diagram's bar for its captions.
  const bool has_captions =
      section.kind == SectionKind::Diagram && !diagram_->rows[section.id].events.empty();
  section.rows_top = section.y.begin + (has_captions ? line_height_ + 4 : 1);
  const int curve_height =
      section.curve == nullptr ? 0
      : section.kind == SectionKind::Memory || section.kind == SectionKind::Diagram
          ? 2 * row_height()
          : row_height() + 4;
  section.y.end = section.rows_top + static_cast<int>(section.rows) * row_height() + curve_height +
                  (section.kind == SectionKind::Diagram ? 3 : 2);
  sections_.push_back(std::move(section));
}

void Layout::add_track(Section section, uint32_t rows_when_closed, bool opens_by_default) {
  section.rows = static_cast<uint32_t>(section.track->rows.size());
  if (section.rows > rows_when_closed) {
    section.fold =
        is_open({section.kind, section.id}, opens_by_default) ? Fold::Open : Fold::Closed;
  }
  if (section.fold == Fold::Closed) {
    section.rows = rows_when_closed;
    section.curve = &section.track->open;
  }
  add(std::move(section));
}

void Layout::add_diagram() {
  for (uint32_t i = 0; i < diagram_->rows.size(); ++i) {
    const FindingDiagram::Row& row = diagram_->rows[i];
    Section section{.kind = SectionKind::Diagram, .id = i, .rows = 1};
    switch (row.kind) {
      case FindingDiagram::Row::Kind::Object: section.title = document_.object_text(row.id); break;
      case FindingDiagram::Row::Kind::Thread: section.title = document_.thread_text(row.id); break;
      case FindingDiagram::Row::Kind::Queue:
        section.title = row.id != 0 ? document_.object_text(row.id) : "Swapchain";
        break;
      case FindingDiagram::Row::Kind::Type:
        section.title = QString("Every ") + api::name_of(static_cast<api::HandleType>(row.id));
        section.curve = &document_.history.groups(history::Grouping::Type).at(row.id).open;
        section.rows = 0;
        break;
    }
    add(std::move(section));
  }
}

void Layout::add_threads() {
  std::vector<std::pair<size_t, ThreadId>> busiest;
  for (const auto& [id, calls] : document_.history.threads) {
    busiest.emplace_back(count_of(calls), id);
  }
  std::ranges::sort(busiest, {},
                    [](const auto& each) { return std::pair(~each.first, each.second); });
  Section heading{.kind = SectionKind::Threads,
                  .title = "Threads",
                  .note = number_text(busiest.size()),
                  .rows = 1};
  if (busiest.size() > kThreadRows) {
    heading.fold = is_open({SectionKind::Threads, 0}, false) ? Fold::Open : Fold::Closed;
  }
  if (heading.fold == Fold::Closed) {
    heading.note.prepend(QString("busiest %1 of ").arg(kThreadRows));
    busiest.resize(kThreadRows);
  }
  add(std::move(heading));
  for (const auto& [calls, id] : busiest) {
    add({.kind = SectionKind::Thread, .id = id, .title = document_.thread_text(id), .rows = 1});
  }
}

void Layout::add_groups() {
  const bool by_type = grouping_ == history::Grouping::Type;
  add({.kind = SectionKind::Objects,
       .title = by_type ? "Objects by type" : "Objects by allocator",
       .note = number_text(document_.history.objects.size()),
       .rows = 1});
  std::vector<Section> groups;
  for (const auto& [id, track] : document_.history.groups(grouping_)) {
    groups.push_back({.kind = SectionKind::Group,
                      .id = id,
                      .title = by_type ? api::name_of(static_cast<api::HandleType>(id))
                                       : capitalised(document_.allocator_text(id)),
                      .note = number_text(track.item_rows.size()),
                      .track = &track});
  }
  // The largest first.
  std::ranges::sort(groups, {}, [](const Section& each) {
    return std::pair(~each.track->item_rows.size(), each.id);
  });
  for (Section& group : groups) {
    const bool is_small = group.track->rows.size() <= kSmallGroupRows;
    add_track(std::move(group), 0, is_small);
  }
}

PixelSpan Layout::diagram_extent() const {
  return {0, diagram_ ? sections_[diagram_->rows.size() - 1].y.end : 0};
}

std::span<const Section> Layout::sections_in(PixelSpan y) const {
  const auto first = std::ranges::partition_point(
      sections_, [&](const Section& each) { return each.y.end <= y.begin; });
  return {first, std::partition_point(first, sections_.end(),
                                      [&](const Section& each) { return each.y.begin < y.end; })};
}

PixelSpan Layout::row_extent(const Section& section, uint32_t row) const {
  const int top = section.rows_top + static_cast<int>(row) * row_height();
  return {top, top + row_height()};
}

PixelSpan Layout::curve_extent(const Section& section) const {
  return {row_extent(section, section.rows).begin + 1, section.y.end - 1};
}

std::optional<Layout::RowPosition> Layout::position_of(ItemRef target) const {
  const history::History& history = document_.history;
  const auto number = static_cast<uint32_t>(target.number);
  if (target.kind == ItemKind::Object) {
    const history::ObjectLifetime& life = *history.find(number);
    const uint32_t group = group_of(life, grouping_);
    return {{{SectionKind::Group, group},
             history.groups(grouping_).at(group).row_of(history.index_of(life))}};
  }
  if (target.kind == ItemKind::Submission && history.submissions[number].queue != 0) {
    const ObjectId queue = history.submissions[number].queue;
    return {{{SectionKind::Queue, queue}, history.queues.at(queue).row_of(number)}};
  }
  const trace::Call* call = target.kind == ItemKind::Call ? document_.calls.find(number) : nullptr;
  return call != nullptr ? std::optional(RowPosition{{SectionKind::Thread, call->thread}, 0})
                         : std::nullopt;
}

std::vector<PixelSpan> Layout::rows_of(ItemRef target) const {
  const std::optional<RowPosition> position = position_of(target);
  const auto shows_item = [&](const FindingDiagram::Row& row) {
    switch (row.kind) {
      case FindingDiagram::Row::Kind::Object: return target == ItemRef{ItemKind::Object, row.id};
      case FindingDiagram::Row::Kind::Thread:
        return position && position->section == Key{SectionKind::Thread, row.id};
      default:
        return target.kind == ItemKind::Submission &&
               std::ranges::count(row.submissions, target.number) > 0;
    }
  };
  std::vector<PixelSpan> rows;
  for (const Section& section : sections_) {
    if (section.kind == SectionKind::Diagram && shows_item(diagram_->rows[section.id])) {
      rows.push_back(row_extent(section, 0));
    } else if (position && position->section == Key{section.kind, section.id} &&
               position->row < section.rows) {
      rows.push_back(row_extent(section, position->row));
    }
  }
  return rows;
}

}  // namespace vkreel::timeline
