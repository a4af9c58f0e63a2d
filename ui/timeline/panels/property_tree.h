// A tree of labelled values, some of which are links. Branches are made when they are opened.
#pragma once

#include <QTreeWidget>

#include "ui/timeline/core/navigator.h"

namespace vkreel::timeline {

struct SourceLocation {
  std::filesystem::path file;
  int line = 0;
};

struct Property {
  using List = std::vector<Property>;

  bool is_link() const { return static_cast<bool>(target) || source.has_value(); }

  QString label;
  QString value = {};
  ItemRef target = {};
  std::optional<SourceLocation> source = {};
  std::function<List()> children = {};
  bool is_open = false;  // Whether it starts expanded.
};

// The properties 0 to count - 1. A long list is folded into ranges, so no branch has many rows.
Property::List list_of(size_t count, const std::function<Property(size_t)>& property_at);

class PropertyView : public QTreeWidget {
 public:
  using OpenSource = std::function<void(const SourceLocation&)>;

  PropertyView(const QString& name, Navigator& navigator, OpenSource open_source);

  void show_properties(Property::List properties);

 protected:
  void keyPressEvent(QKeyEvent* event) override;
  void mouseMoveEvent(QMouseEvent* event) override;
  void resizeEvent(QResizeEvent* event) override;

 private:
  void follow(QTreeWidgetItem* row);

  Navigator& navigator_;
  OpenSource open_source_;
};

}  // namespace vkreel::timeline
