// Which rows there are, from top to bottom. A section may have a million rows, so rows are counted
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
  uint32_t id = 0;  // Of its queue, thread or group; or its index among the diagram's rows.
  QString title = {};
  QString note = {};
  Fold fold = Fold::Never;
  const history::Track* track = nullptr;
  uint32_t rows = 0;                      // How many are shown. All have one height.
  const history::Curve* curve = nullptr;  // Drawn below the rows, in place of hidden ones.
  int rows_top = 0;
  PixelSpan y = {};
};

class Layout {
 public:
  Layout(Document& document, int line_height);

  void set_line_height(int line_height);
  void set_diagram(std::optional<FindingDiagram> diagram);
  void set_grouping(history::Grouping grouping);
  void toggle(const Section& section);

  // Unfolds the section that hides the item.
  void unfold(ItemRef target);

  const std::optional<FindingDiagram>& diagram() const { return diagram_; }
  history::Grouping grouping() const { return grouping_; }
  int line_height() const { return line_height_; }
  int row_height() const { return line_height_ + 5; }
  int height() const { return sections_.back().y.end; }
  PixelSpan diagram_extent() const;

  // The sections that overlap the span.
  std::span<const Section> sections_in(PixelSpan y) const;
  PixelSpan row_extent(const Section& section, uint32_t row) const;
  PixelSpan curve_extent(const Section& section) const;

  // The rows that show the item, those of the diagram first.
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
