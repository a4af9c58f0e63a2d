// Which rows there are, from top to bottom. A section may have a million rows, so those are counted
// and not listed.
#pragma once

#include "ui/timeline/canvas/extent.h"
#include "ui/timeline/core/story.h"

namespace vkreel::timeline {

struct Section {
  enum class Of : uint8_t { Story, Queue, Memory, Threads, Thread, Objects, Group };
  enum class Fold : uint8_t { Never, Closed, Open };

  bool is_heading() const { return of == Of::Threads || of == Of::Objects; }

  Of of;
  uint32_t id = 0;  // Of its queue, thread or group; or which of the story's rows it is.
  QString title = {};
  QString note = {};
  Fold fold = Fold::Never;
  const history::Track* track = nullptr;
  uint32_t rows = 0;                      // Those that are shown, each of one height.
  const history::Curve* curve = nullptr;  // Below the rows; it stands for those that are not shown.
  int rows_top = 0;
  Extent y = {};
};

class Layout {
 public:
  Layout(Document& document, int line_height);

  void set_line_height(int line_height);
  void set_story(std::optional<Story> story);
  void set_grouping(history::Grouping grouping);
  void toggle(const Section& section);

  // Unfolds what hides the target.
  void unfold(Target target);

  const std::optional<Story>& story() const { return story_; }
  history::Grouping grouping() const { return grouping_; }
  int line_height() const { return line_height_; }
  int row_height() const { return line_height_ + 5; }
  int height() const { return sections_.back().y.end; }
  Extent story_extent() const;

  // Those that reach into the stretch.
  std::span<const Section> sections_in(Extent y) const;
  Extent row_extent(const Section& section, uint32_t row) const;
  Extent curve_extent(const Section& section) const;

  // The rows that show the target, those of the story first.
  std::vector<Extent> rows_of(Target target) const;

 private:
  using Key = std::pair<Section::Of, uint32_t>;

  struct Address {
    Key section;
    uint32_t row;
  };

  void rebuild();
  void add(Section section);
  void add_track(Section section, uint32_t rows_when_closed, bool opens_by_default);
  void add_story();
  void add_threads();
  void add_groups();
  bool is_open(Key key, bool by_default) const;
  std::optional<Address> address_of(Target target) const;

  Document& document_;
  int line_height_;
  std::optional<Story> story_;
  history::Grouping grouping_ = history::Grouping::Type;
  std::map<Key, bool> opened_;
  std::vector<Section> sections_;
};

}  // namespace vkreel::timeline
