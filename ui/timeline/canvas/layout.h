// Which rows there are, from top to bottom. A section may have a million rows, so those are counted
// and not listed.
#pragma once

#include "ui/timeline/canvas/pixel_span.h"
#include "ui/timeline/core/finding_diagram.h"

namespace vkreel::timeline {

struct Section {
  enum class Kind : uint8_t { Diagram, Queue, Memory, Threads, Thread, Objects, Group };
  enum class Fold : uint8_t { Never, Closed, Open };

  bool is_heading() const { return kind == Kind::Threads || kind == Kind::Objects; }

  Kind kind;
  uint32_t id = 0;  // Of its queue, thread or group; or which of the story's rows it is.
  QString title = {};
  QString note = {};
  Fold fold = Fold::Never;
  const history::Track* track = nullptr;
  uint32_t rows = 0;                      // Those that are shown, each of one height.
  const history::Curve* curve = nullptr;  // Below the rows; it stands for those that are not shown.
  int rows_top = 0;
  PixelSpan y = {};
};

class Layout {
 public:
  Layout(Document& document, int line_height);

  void set_line_height(int line_height);
  void set_diagram(std::optional<FindingDiagram> story);
  void set_grouping(history::Grouping grouping);
  void toggle(const Section& section);

  // Unfolds what hides the target.
  void unfold(ItemRef target);

  const std::optional<FindingDiagram>& diagram() const { return diagram_; }
  history::Grouping grouping() const { return grouping_; }
  int line_height() const { return line_height_; }
  int row_height() const { return line_height_ + 5; }
  int height() const { return sections_.back().y.end; }
  PixelSpan diagram_extent() const;

  // Those that reach into the stretch.
  std::span<const Section> sections_in(PixelSpan y) const;
  PixelSpan row_extent(const Section& section, uint32_t row) const;
  PixelSpan curve_extent(const Section& section) const;

  // The rows that show the target, those of the story first.
  std::vector<PixelSpan> rows_of(ItemRef target) const;

 private:
  using Key = std::pair<Section::Kind, uint32_t>;

  struct RowPosition {
    Key section;
    uint32_t row;
  };

  void rebuild();
  void add(Section section);
  void add_track(Section section, uint32_t rows_when_closed, bool opens_by_default);
  void add_diagram();
  void add_threads();
  void add_groups();
  bool is_open(Key key, bool by_default) const;
  std::optional<RowPosition> position_of(ItemRef target) const;

  Document& document_;
  int line_height_;
  std::optional<FindingDiagram> diagram_;
  history::Grouping grouping_ = history::Grouping::Type;
  std::map<Key, bool> opened_;
  std::vector<Section> sections_;
};

}  // namespace vkreel::timeline
